// What an evaluation of a ranking model found, for a terminal, a program and a browser.
#pragma once

#include <deque>
#include <string>

#include "cli/report.h"
#include "evaluation/trial.h"

namespace oteg {

struct Findings {
  std::string source;  // The file's name.
  int64_t events = 0;
  std::optional<absl::Time> split;
  Comparison comparison;
  std::deque<Example> examples;
  absl::flat_hash_map<Id, std::string> titles;
};

// A table of text. Its first row and its first column are headings.
using TextTable = std::vector<std::vector<std::string>>;
TextTable OverallTable(const Comparison& comparison);
TextTable SegmentTable(const Comparison& comparison);
// What was tested, in a sentence.
std::string MethodOf(const Findings& findings);

Json JsonOf(const Findings& findings);
std::string Details(const Findings& findings);
// One page, which loads nothing and runs nothing.
std::string HtmlOf(const Findings& findings);

}  // namespace oteg
