#include "files/table.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "files/code_page.h"
#include "files/column_names.h"
#include "files/json_lines.h"
#include "files/matrix_market.h"
#include "files/record_reader.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kSampleBytes = 1 << 17;
// A live feed is judged by what it gives this soon after its first bytes. Lines that make no table
// may be a title, so it gets a few more such spans.
constexpr std::chrono::milliseconds kSampleTime(300);
constexpr int kSpansForTitle = 10;

std::unique_ptr<Records> RecordsOf(TextSource source, const TableLayout& layout, Quoting quoting) {
  if (layout.format == TableFormat::kJsonLines)
    return ReadJsonLines(std::move(source), layout.header);
  if (layout.format == TableFormat::kMatrixMarket) return ReadMatrixMarket(std::move(source));
  return std::make_unique<RecordReader>(std::move(source), layout.delimiter, quoting);
}

absl::StatusOr<TableLayout> LayoutOf(std::string_view text, bool whole, const FileOptions& options,
                                     Table::Detector detect) {
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos)
    return Invalid("{}", whole ? "it is empty" : "it starts with a long run of blank lines");
  if (const std::string_view start = text.substr(0, 512); std::ranges::count(start, '\0') > 8)
    return Invalid("it is not text, nor any other kind of file that oteg reads");
  OTEG_ASSIGN_OR_RETURN(const bool is_json, IsJsonLines(text));
  if (!whole) text = text.substr(0, text.find_last_of("\r\n") + 1);
  if (text.empty()) return Invalid("line 1: the line is over 1 MiB long");
  TableLayout layout;
  if (is_json) {
    layout = {.header = KeysOfJsonLines(text), .format = TableFormat::kJsonLines};
    if (layout.header.empty())
      return Invalid("it starts as JSON, but no line is an object with keys");
  } else if (IsMatrixMarket(text)) {
    layout = {.header = {"user", "item", "value"}, .format = TableFormat::kMatrixMarket};
  } else {
    return detect(text, whole, options);
  }
  layout.width = layout.header.size();
  const auto records = RecordsOf(SourceOfText(text), layout, options.quoting);
  while (layout.sample.size() < kSampleRows && records->Next().value_or(false)) {
    if (records->problem().ok())
      layout.sample.emplace_back(records->fields().begin(), records->fields().end());
  }
  return layout;
}

// The start of an Input's text.
class Sampler {
 public:
  Sampler(Input& input, const FileOptions& options)
      : input_(input), is_live_(options.may_be_live), stream_(input, options.encoding) {}
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  ~Sampler() { input_.set_deadline({}); }

  // False if a live feed has paused, and there may be more.
  absl::StatusOr<bool> Gather() {
    input_.set_deadline({});
    while (true) {
      const bool has_line = text_.find_first_of("\r\n") != std::string::npos;
      if (text_.size() >= (has_line ? kSampleBytes : kMaxRecordBytes)) break;
      if (is_live_ && has_line && !input_.deadline())
        input_.set_deadline(std::chrono::steady_clock::now() + kSampleTime);
      const absl::StatusOr<bool> more = stream_.AppendTo(text_);
      if (absl::IsDeadlineExceeded(more.status())) return false;
      // A later fault is met again in its own row, which can name the line.
      if (!more.ok() && std::ranges::count(text_, '\n') < 2) return more.status();
      whole_ = more.ok() && !*more;
      if (!more.value_or(false)) break;
    }
    return true;
  }

  const std::string& text() const { return text_; }
  bool whole() const { return whole_; }

 private:
  Input& input_;
  bool is_live_;
  JoinedText stream_;
  std::string text_;
  bool whole_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Table>> Table::Open(Input& input, const FileOptions& options,
                                                   const Note& note, const std::string& name,
                                                   Detector detect) {
  Sampler sampler(input, options);
  absl::StatusOr<TableLayout> layout;
  for (int spans = 0; layout.ok() ? layout->sample.empty() : spans < kSpansForTitle; ++spans) {
    OTEG_ASSIGN_OR_RETURN(const bool is_complete, sampler.Gather());
    layout = LayoutOf(sampler.text(), sampler.whole(), options, detect);
    if (is_complete) break;
  }
  OTEG_RETURN_IF_ERROR(layout.status());
  std::erase_if(layout->sample, [&](const Record& row) {
    return layout->RepeatsTop({row.begin(), row.end()});
  });
  const std::string_view file = std::string_view(name).substr(name.rfind('/') + 1);
  layout->is_tensor = layout->header.empty() &&
                      (file.ends_with(".tns") || file.find(".tns.") != std::string_view::npos);
  if (layout->title_lines > 0)
    note(fmt::format("passing over {} line(s) of text above the table: {}", layout->title_lines,
                     Quoted(layout->first_title)));
  if (!layout->doubt.empty()) note(layout->doubt);
  return std::make_unique<Table>(input, options, note, *std::move(layout));
}

void Table::Restart() {
  text_.emplace(input_, options_.encoding);
  records_ = RecordsOf([this](std::string& text) { return text_->AppendTo(text); }, layout_,
                       options_.quoting);
}

// In the East Asian encodings, the second byte of a character may be a '|'.
absl::Status Table::CheckEncoding() {
  if (!std::exchange(told_of_encoding_, true)) {
    note_(fmt::format("it is not UTF-8; reading it as {} (--encoding names another)",
                      text_->stream().encoding()));
  }
  for (size_t column = 0; text_->stream().in_doubt() && column < fields().size(); ++column) {
    if (IsAscii(fields()[column]) ||
        (layout_.delimiter != "|" && std::ranges::count(key_columns_, column) == 0))
      continue;
    return Invalid(
        "line {}: the encoding is not clear, and a wrong one would garble ids: name it with "
        "--encoding. As {}, {} is {}",
        line(), text_->stream().encoding(), Printable(layout_.NameOf(column)),
        Quoted(fields()[column]));
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> Table::IsHeader() const {
  if (layout_.top.empty()) return false;
  if (layout_.RepeatsTop(fields())) return true;
  const auto has_digit = [](std::string_view field) {
    return std::ranges::any_of(field, absl::ascii_isdigit);
  };
  // Most rows have one at once, and few headers do.
  if (std::ranges::any_of(fields(), has_digit)) return false;
  const auto is_name = [this](std::string_view field) {
    return field.size() > 1 && (std::ranges::count(layout_.header, field) > 0 ||
                                (IsColumnName(field, options_) && !IsEventWord(field)));
  };
  if (std::ranges::count_if(fields(), is_name) < 2) return false;
  return Invalid("line {}: is a header unlike the first one: read such tables one by one", line());
}

absl::StatusOr<bool> Table::Next() {
  for (bool is_row = false; !is_row;) {
    absl::StatusOr<bool> present = records_->Next();
    if (!present.value_or(false)) return present;
    if (line() < layout_.first_line) continue;
    OTEG_ASSIGN_OR_RETURN(const bool is_header, IsHeader());
    is_row = !is_header;
  }
  if (text_->stream().guessed()) OTEG_RETURN_IF_ERROR(CheckEncoding());
  // To skip it as one bad row might lose many.
  if (records_->spans_lines() && !CheckRow().ok())
    return StrayQuote(line(), "is left open until a later row");
  return true;
}

absl::Status Table::CheckRow() const {
  size_t width = fields().size();
  while (width > layout_.width && fields()[width - 1].empty()) --width;
  if (width == layout_.width) return records_->problem();
  const bool has_escapes =
      options_.quoting != Quoting::kBackslash &&
      std::ranges::any_of(fields(), [](std::string_view field) {
        return field.ends_with('\\') || field.find("\\\"") != std::string_view::npos;
      });
  return Invalid(
      "the row has {} columns, but the table has {}{}", width, layout_.width,
      has_escapes ? "; if a backslash escapes the next character, give --quotes backslash" : "");
}

void Table::Describe(const Roles& roles, std::string_view remark) const {
  std::vector<bool> used(layout_.width);
  std::string names;
  std::string examples;
  for (const auto& [role, columns] : roles) {
    for (const size_t column : columns) {
      const bool is_first = column == columns[0];
      const std::string lead = names.empty() ? role : ", " + role;
      names += (is_first ? lead + " = " : " + ") + Printable(layout_.NameOf(column));
      const Fields values = layout_.ValuesOf(column);
      examples += (is_first ? lead + " " : " + ") + Quoted(values.empty() ? "" : values[0]);
      used[column] = true;
    }
  }
  names += remark;
  const char* lead = "; not used: ";
  for (size_t column = 0; column < used.size(); ++column) {
    if (!used[column]) names += std::exchange(lead, ", ") + Printable(layout_.NameOf(column));
  }
  note_(names);
  note_("for example, " + examples);
}

}  // namespace oteg
