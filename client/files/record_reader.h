#pragma once

#include <array>
#include <deque>

#include "files/file_options.h"
#include "files/records.h"

namespace oteg {

// Stands for any run of spaces and tabs.
inline constexpr std::string_view kBlankDelimiter = " ";

// Splits text into records, with RFC 4180's quotes and any line ends. (libcsv takes neither "::"
// nor runs of blanks as a delimiter, and counts no lines.) Fields are trimmed unless quoted, and a
// record whose fields are all empty is passed over. So are the rules and the count of rows that
// psql and mysql draw around columns that '|' splits.
class RecordReader final : public Records {
 public:
  RecordReader(TextSource source, std::string delimiter, Quoting quoting);

  absl::StatusOr<bool> Next() override;

  // The record as it was written. Valid until Next.
  std::string_view raw() const { return raw_; }

 private:
  // False if the text ends first, and more may come.
  bool Split();
  // These take the position at the start of a field, and return the one after it.
  size_t SkipBlanks(size_t at) const;
  size_t FieldEnd(size_t at) const;
  size_t TakeQuoted(size_t at, int64_t& line_breaks);
  size_t TakeEscaped(size_t at, int64_t& line_breaks);
  bool HasSwallowedRows() const;

  TextSource source_;
  std::string delimiter_;
  Quoting quoting_;
  std::array<bool, 256> stops_{};  // The bytes that may end a field.
  std::string text_;
  size_t start_ = 0;
  bool at_end_ = false;
  bool after_carriage_return_ = false;
  bool stray_quotes_ = false;
  std::string_view raw_;
  std::deque<std::string> unquoted_;
};

// The error for a quote in `line` that `what`, with the flag that reads on.
absl::Status StrayQuote(int64_t line, std::string_view what);

}  // namespace oteg
