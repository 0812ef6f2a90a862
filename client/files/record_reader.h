#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace oteg {

// Stands for any run of spaces and tabs.
inline constexpr std::string_view kBlankDelimiter = " ";

// Without spaces, no-break spaces, stray byte-order marks and end-of-file marks at either end.
std::string_view Trimmed(std::string_view text);

// Splits text into records, with RFC 4180's quotes and any line ends. (libcsv takes neither "::"
// nor runs of blanks as a delimiter, and counts no lines.)
class RecordReader {
 public:
  // Appends more text; false at the end.
  using Source = std::function<absl::StatusOr<bool>(std::string&)>;

  RecordReader(Source source, std::string delimiter);

  // Moves to the next record that has a field which is not empty. False at the end.
  absl::StatusOr<bool> Next();

  // Trimmed unless quoted. Valid until Next.
  const std::vector<std::string_view>& fields() const { return fields_; }
  // Where the record starts, from 1.
  int64_t line() const { return line_; }

 private:
  // False if the text ends first, and more may come.
  bool Split();
  // These take the position at the start of a field, and return the one after it.
  size_t SkipBlanks(size_t at) const;
  size_t FieldEnd(size_t at) const;
  size_t TakeQuoted(size_t at, int64_t& line_breaks);

  Source source_;
  std::string delimiter_;
  std::array<bool, 256> stops_{};  // The bytes that may end a field.
  std::string text_;
  size_t start_ = 0;
  bool at_end_ = false;
  bool stray_quotes_ = false;
  int64_t line_ = 0;
  int64_t next_line_ = 1;
  std::vector<std::string_view> fields_;
  std::deque<std::string> unquoted_;
};

}  // namespace oteg
