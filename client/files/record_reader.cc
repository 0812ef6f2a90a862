#include "files/record_reader.h"

#include <algorithm>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr size_t kMaxRecordBytes = 1 << 20;
constexpr size_t kNone = std::string::npos;

}  // namespace

std::string_view Trimmed(std::string_view text) {
  constexpr std::array<std::string_view, 6> kBlanks = {" ",      "\t",     "\x1A",
                                                       "\u00A0", "\u202F", "\uFEFF"};
  const auto is_plain = [](char c) { return c > ' ' && c < '\x7F'; };
  for (size_t before = 0; text.size() != before && !text.empty();) {
    if (is_plain(text.front()) && is_plain(text.back())) break;
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

RecordReader::RecordReader(Source source, std::string delimiter)
    : source_(std::move(source)), delimiter_(std::move(delimiter)) {
  stops_['\n'] = stops_['\r'] = stops_[static_cast<unsigned char>(delimiter_[0])] = true;
  stops_['\t'] |= delimiter_ == kBlankDelimiter;
}

size_t RecordReader::SkipBlanks(size_t at) const {
  while (at < text_.size() && (text_[at] == ' ' || (text_[at] == '\t' && delimiter_[0] != '\t')))
    ++at;
  return at;
}

size_t RecordReader::FieldEnd(size_t at) const {
  for (; at < text_.size(); ++at) {
    if (!stops_[static_cast<unsigned char>(text_[at])]) continue;
    if (delimiter_.size() == 1 || text_[at] != delimiter_[0] ||
        text_.compare(at, delimiter_.size(), delimiter_) == 0)
      break;
  }
  return at;
}

// kNone if the quote is not closed. Text after the closing quote joins the field, as in Excel,
// unless the field spans lines: then two stray quotes have swallowed the rows between them.
size_t RecordReader::TakeQuoted(size_t at, int64_t& line_breaks) {
  std::string& field = unquoted_.emplace_back();
  while (at < text_.size() && text_[at] == '"') {
    const size_t closing = text_.find('"', at + 1);
    if (closing == kNone) return kNone;
    field.append(text_, at + 1, closing - at - 1);
    at = closing + 1;
    if (at < text_.size() && text_[at] == '"') field += '"';
  }
  line_breaks += std::ranges::count(field, field.find('\n') != kNone ? '\n' : '\r');
  const size_t end = FieldEnd(at);
  const std::string_view after = Trimmed(std::string_view(text_).substr(at, end - at));
  stray_quotes_ |= !after.empty() && field.find_first_of("\r\n") != kNone;
  field += after;
  fields_.push_back(field);
  return end;
}

bool RecordReader::Split() {
  fields_.clear();
  stray_quotes_ = false;
  if (!unquoted_.empty()) unquoted_.clear();
  int64_t line_breaks = 1;
  size_t at = start_;
  while (true) {
    at = SkipBlanks(at);
    if (at < text_.size() && text_[at] == '"') {
      at = TakeQuoted(at, line_breaks);
      if (at == kNone) return false;
    } else {
      const size_t end = FieldEnd(at);
      fields_.push_back(Trimmed({text_.data() + at, end - at}));
      at = end;
    }
    // One byte more shows whether a carriage return has its line feed.
    if (at + 1 >= text_.size() && !at_end_) return false;
    if (at == text_.size() || text_[at] == '\n' || text_[at] == '\r') break;
    at += delimiter_.size();
  }
  if (at < text_.size()) at += text_[at] == '\r' && text_[at + 1] == '\n' ? 2 : 1;
  start_ = at;
  next_line_ += line_breaks;
  return true;
}

absl::StatusOr<bool> RecordReader::Next() {
  while (!at_end_ || start_ < text_.size()) {
    line_ = next_line_;
    if (Split()) {
      if (stray_quotes_) return Invalid("line {}: a quote is left open until a later row", line_);
      if (!std::ranges::all_of(fields_, &std::string_view::empty)) return true;
      continue;
    }
    if (at_end_) return Invalid("line {}: a quote is never closed", line_);
    text_.erase(0, std::exchange(start_, 0));
    if (text_.size() > kMaxRecordBytes) {
      return Invalid("line {}: the row is over 1 MiB long; is a quote left open?", line_);
    }
    const absl::StatusOr<bool> more = source_(text_);
    if (!more.ok()) return Prefixed(fmt::format("line {}: ", line_), more.status());
    at_end_ = !*more;
  }
  return false;
}

}  // namespace oteg
