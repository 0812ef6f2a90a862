#include "files/record_reader.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "absl/strings/ascii.h"
#include "files/numbers.h"
#include "oteg/status.h"

namespace oteg {
namespace {

bool SpansLines(std::string_view field) { return field.find_first_of("\r\n") != kNone; }

// How many of eight bytes come before the first that is `mark`, or a line break or below. With no
// branch on each byte, a field's length need not be guessed.
size_t PlainBytesAt(const char* bytes, char mark) {
  constexpr uint64_t kOnes = 0x0101'0101'0101'0101;
  uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  const uint64_t marked = word ^ (kOnes * static_cast<unsigned char>(mark));
  const uint64_t found = ((marked - kOnes) & ~marked) | ((word - kOnes * ('\r' + 1)) & ~word);
  return std::countr_zero(found & (kOnes << 7)) / 8;
}

// Whether two fields might stand in one column. Ids tend to be first, and of one make.
bool AreAlike(std::string_view a, std::string_view b, bool may_be_ids) {
  if (SpansLines(a) || IsMissing(a) || IsMissing(b)) return true;
  const auto make = [](std::string_view id) {
    return std::pair(id.find(' ') != kNone, std::ranges::any_of(id, absl::ascii_isdigit));
  };
  return IsNumber(a) == IsNumber(b) && (!may_be_ids || make(a) == make(b));
}

// "----+----", "|:--|--:|", "(60 rows)" or "60 rows in set (0.01 sec)".
bool IsDrawn(std::string_view line) {
  line = Trimmed(line);
  if (line.find_first_not_of("-+=|: ") == kNone) return line.find("--") != kNone;
  if (line.find('|') != kNone) return false;
  const size_t word = line.find_first_not_of("0123456789", line.starts_with('(') ? 1 : 0);
  return word != kNone && word > 0 && line.substr(word).starts_with(" row");
}

}  // namespace

absl::Status StrayQuote(int64_t line, std::string_view what) {
  return Invalid("line {}: a quote {}; if quotes are only text in this file, give --quotes none",
                 line, what);
}

RecordReader::RecordReader(TextSource source, std::string delimiter, Quoting quoting)
    : source_(std::move(source)), delimiter_(std::move(delimiter)), quoting_(quoting) {
  stops_[0] = stops_['\n'] = stops_['\r'] = stops_[static_cast<unsigned char>(delimiter_[0])] =
      true;
  stops_['\t'] |= delimiter_ == kBlankDelimiter;
}

size_t RecordReader::SkipBlanks(size_t at) const {
  while (at < text_.size() && (text_[at] == ' ' || (text_[at] == '\t' && delimiter_[0] != '\t')))
    ++at;
  return at;
}

// The string's own final zero ends the inner loop.
size_t RecordReader::FieldEnd(size_t at) const {
  for (const char* text = text_.c_str();; ++at) {
    for (size_t plain = 8; plain == 8 && at + 8 <= text_.size(); at += plain)
      plain = PlainBytesAt(text + at, delimiter_[0]);
    while (!stops_[static_cast<unsigned char>(text[at])]) ++at;
    if (text[at] == '\0' ? at == text_.size()
                         : delimiter_.size() == 1 || text[at] != delimiter_[0] ||
                               text_.compare(at, delimiter_.size(), delimiter_) == 0)
      return at;
  }
}

// kNone if the quote is not closed. If text follows the closing one, they were only part of the
// field, unless it spans lines: then two stray quotes have swallowed the rows between them.
size_t RecordReader::TakeQuoted(size_t at, int64_t& line_breaks) {
  const std::string_view text = text_;
  const size_t opening = at;
  std::string_view field;
  for (std::string* joined = nullptr; at < text.size() && text[at] == '"';) {
    const size_t closing = text.find('"', at + 1);
    if (closing == kNone) return kNone;
    if (at == opening) {
      field = text.substr(at + 1, closing - at - 1);
    } else {
      if (joined == nullptr) joined = &unquoted_.emplace_back(field);
      field = joined->append(text.substr(at, closing - at));
    }
    at = closing + 1;
  }
  const int64_t line_feeds = std::ranges::count(field, '\n');
  const int64_t breaks = line_feeds > 0 ? line_feeds : std::ranges::count(field, '\r');
  line_breaks += breaks;
  const size_t end = FieldEnd(at);
  const bool text_follows = !Trimmed(text.substr(at, end - at)).empty();
  stray_quotes_ |= text_follows && breaks > 0;
  fields_.push_back(text_follows ? Trimmed(text.substr(opening, end - opening)) : field);
  return end;
}

// The backslash of \N, which stands for nothing, is kept.
size_t RecordReader::TakeEscaped(size_t at, int64_t& line_breaks) {
  std::string& field = unquoted_.emplace_back();
  const bool is_quoted = text_[at] == '"';
  bool is_open = is_quoted;
  for (at += is_quoted ? 1 : 0;
       at < text_.size() &&
       (is_open || !stops_[static_cast<unsigned char>(text_[at])] || FieldEnd(at) != at);
       ++at) {
    if (text_[at] == '\\' && text_[at + 1] != 'N' && at + 1 < text_.size()) {
      ++at;
    } else if (is_open && text_[at] == '"') {
      is_open = false;
      continue;
    }
    line_breaks += text_[at] == '\n' ? 1 : 0;
    field += text_[at];
  }
  fields_.push_back(is_quoted ? std::string_view(field) : Trimmed(field));
  return is_open ? kNone : at;
}

bool RecordReader::Split() {
  fields_.clear();
  stray_quotes_ = false;
  if (!unquoted_.empty()) unquoted_.clear();
  if (after_carriage_return_ && start_ < text_.size()) {
    start_ += text_[start_] == '\n' ? 1 : 0;
    after_carriage_return_ = false;
  }
  int64_t line_breaks = 1;
  size_t at = start_;
  while (true) {
    at = SkipBlanks(at);
    if (quoting_ == Quoting::kBackslash) {
      at = TakeEscaped(at, line_breaks);
      if (at == kNone) return false;
    } else if (text_[at] == '"' && quoting_ != Quoting::kNone) {
      at = TakeQuoted(at, line_breaks);
      if (at == kNone) return false;
    } else {
      const size_t end = FieldEnd(at);
      fields_.push_back(Trimmed({text_.data() + at, end - at}));
      at = end;
    }
    if (at == text_.size() && !at_end_) return false;
    if (at == text_.size() || text_[at] == '\n' || text_[at] == '\r') break;
    at += delimiter_.size();
  }
  raw_ = {text_.data() + start_, at - start_};
  after_carriage_return_ = text_[at] == '\r';
  start_ = std::min(at + 1, text_.size());
  next_line_ += line_breaks;
  return true;
}

// Two stray quotes make a well-formed record. But with its quotes taken as text, its first line is
// a whole row, and so is a later one.
// NOLINTNEXTLINE(misc-no-recursion): without quotes, no record spans lines.
bool RecordReader::HasSwallowedRows() const {
  RecordReader lines(SourceOfText(raw_), delimiter_, Quoting::kNone);
  if (!lines.Next().value_or(false) || lines.fields_.size() < fields_.size()) return false;
  const auto is_spaced = [&] {
    const size_t after = lines.raw_.find(delimiter_) + delimiter_.size();
    return after < lines.raw_.size() && lines.raw_[after] == ' ';
  };
  const bool rows_are_spaced = is_spaced();
  while (fields_.size() > 1 && lines.Next().value_or(false)) {
    bool is_row = lines.fields_.size() == fields_.size() && (rows_are_spaced || !is_spaced());
    for (size_t at = 0; is_row && at < fields_.size(); ++at)
      is_row = AreAlike(fields_[at], lines.fields_[at], at == 0);
    if (is_row) return true;
  }
  return false;
}

// NOLINTNEXTLINE(misc-no-recursion)
absl::StatusOr<bool> RecordReader::Next() {
  while (!at_end_ || start_ < text_.size()) {
    line_ = next_line_;
    if (Split()) {
      if (stray_quotes_) return StrayQuote(line_, "is left open until a later row");
      if (spans_lines() && quoting_ == Quoting::kChecked && HasSwallowedRows()) {
        return StrayQuote(line_, fmt::format("runs on to line {}, over what look like rows "
                                             "(--quotes standard takes them as one field)",
                                             next_line_ - 1));
      }
      if (delimiter_[0] == '|' && IsDrawn(raw_)) continue;
      if (!std::ranges::all_of(fields_, &std::string_view::empty)) return true;
      continue;
    }
    if (at_end_) return StrayQuote(line_, "is never closed");
    text_.erase(0, std::exchange(start_, 0));
    if (text_.size() > kMaxRecordBytes) {
      return SpansLines(text_) ? StrayQuote(line_, "is left open for over 1 MiB")
                               : Invalid("line {}: the line is over 1 MiB long", line_);
    }
    const absl::StatusOr<bool> more = source_(text_);
    if (!more.ok()) return Prefixed(fmt::format("line {}: ", line_), more.status());
    at_end_ = !*more;
  }
  return false;
}

}  // namespace oteg
