// The rows of a table as fields of text, whatever its format.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "files/file_options.h"

namespace oteg {

inline constexpr size_t kNone = std::string::npos;
inline constexpr size_t kMaxRecordBytes = 1 << 20;

// Appends more text; false at the end.
using TextSource = std::function<absl::StatusOr<bool>(std::string&)>;
// `text` must outlive the result.
TextSource SourceOfText(std::string_view text);

using Record = std::vector<std::string>;
using Fields = std::vector<std::string_view>;

// In a field that holds one of JSON's lists, this stands before each entry.
inline constexpr char kListMark = '\x1F';
// Those entries, or else the field itself.
Fields EntriesOf(std::string_view field);
// The parts of `text` between separators, trimmed.
Fields PartsOf(std::string_view text, std::string_view separator);

class Records {
 public:
  virtual ~Records() = default;

  // Moves to the next record. False at the end. It can go on after DEADLINE_EXCEEDED from its
  // source, and after no other error.
  virtual absl::StatusOr<bool> Next() = 0;

  // Valid until Next.
  const Fields& fields() const { return fields_; }
  // Where the record starts, from 1.
  int64_t line() const { return line_; }
  bool spans_lines() const { return next_line_ > line_ + 1; }
  // If not OK, this record is malformed, but later ones can be read.
  const absl::Status& problem() const { return problem_; }

 protected:
  Fields fields_;
  int64_t line_ = 0;
  int64_t next_line_ = 1;
  absl::Status problem_;
};

// Without spaces, no-break spaces, stray byte-order marks and end-of-file marks at either end.
std::string_view TrimBlanks(std::string_view text);
inline std::string_view Trimmed(std::string_view text) {
  const auto is_plain = [](char c) { return c > ' ' && c < '\x7F'; };
  return text.empty() || (is_plain(text.front()) && is_plain(text.back())) ? text
                                                                           : TrimBlanks(text);
}

}  // namespace oteg
