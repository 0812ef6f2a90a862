#include <algorithm>

#include "files/numbers.h"
#include "files/record_reader.h"
#include "files/row_source.h"
#include "files/table_layout.h"
#include "files/text_stream.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kSampleBytes = 1 << 17;
constexpr int kSamplePieces = 8;

class TableSource final : public RowSource {
 public:
  TableSource(Input& input, const FileOptions& options, const Note& note, TableLayout layout,
              Columns columns)
      : input_(input),
        options_(options),
        note_(note),
        layout_(std::move(layout)),
        columns_(std::move(columns)),
        decimal_mark_(options.decimal_mark),
        time_format_{options.date_order, options.time_unit} {}

  SourceTraits traits() const override {
    return {"line", !columns_.context.empty(), columns_.time.has_value(), columns_.ids_are_indices,
            columns_.context_is_index};
  }

  std::string Describe(bool with_context, bool with_time) const override {
    std::vector<bool> used(layout_.width);
    const auto name = [&](size_t column) {
      used[column] = true;
      return Printable(layout_.NameOf(column));
    };
    std::string text = "user = " + name(columns_.user);
    text += ", item = " + name(columns_.item);
    for (size_t at = 0; with_context && at < columns_.context.size(); ++at) {
      text += (at == 0 ? ", slice = " : " + ") + name(columns_.context[at]);
    }
    if (with_time) text += ", time = " + name(*columns_.time);
    text += columns_.value ? ", value = " + name(*columns_.value) : ", each row a click";
    const char* lead = "; not used: ";
    for (size_t column = 0; column < used.size(); ++column) {
      if (!used[column]) text += std::exchange(lead, ", ") + name(column);
    }
    return text;
  }

  absl::Status Rewind(std::optional<absl::TimeZone> zone) override {
    if (decimal_mark_ == 0 && columns_.value) OTEG_RETURN_IF_ERROR(SettleDecimalMark());
    reads_time_ = zone.has_value();
    if (zone) {
      time_format_.zone = *zone;
      OTEG_RETURN_IF_ERROR(SettleTimeFormat());
    }
    Restart();
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Row& row) override {
    OTEG_ASSIGN_OR_RETURN(const bool present, NextRecord());
    if (!present) return false;
    row.place = records_->line();
    row.problem = Read(records_->fields(), row);
    // It would be wrong to skip a row for a doubt that concerns the whole file.
    if (absl::IsFailedPrecondition(row.problem))
      return Invalid("line {}: {}", row.place, MessageOf(row.problem));
    return true;
  }

 private:
  void Restart() {
    text_.emplace(input_, options_.encoding);
    records_.emplace([this](std::string& text) { return text_->AppendTo(text); },
                     layout_.delimiter);
  }

  absl::StatusOr<bool> NextRecord() {
    absl::StatusOr<bool> present = records_->Next();
    while (present.value_or(false) && records_->line() < layout_.first_line)
      present = records_->Next();
    if (text_->guessed() && !std::exchange(told_of_encoding_, true)) {
      note_(fmt::format("it is not UTF-8; reading it as {} (--encoding names another)",
                        text_->encoding()));
    }
    return present;
  }

  bool AnyInSample(size_t column, absl::FunctionRef<bool(std::string_view)> test) const {
    return std::ranges::any_of(layout_.sample, [&](const Record& row) {
      return column < row.size() && test(row[column]);
    });
  }

  // Passes a column's fields to `settles` until it is content: the sample's, then, if any of
  // those is `in_doubt`, the whole file's.
  absl::Status Consult(size_t column, absl::FunctionRef<bool(std::string_view)> in_doubt,
                       absl::FunctionRef<bool(std::string_view)> settles) {
    if (AnyInSample(column, settles) || !AnyInSample(column, in_doubt)) return absl::OkStatus();
    OTEG_RETURN_IF_ERROR(input_.Spool());
    Restart();
    while (true) {
      OTEG_ASSIGN_OR_RETURN(const bool present, NextRecord());
      if (!present || (column < records_->fields().size() && settles(records_->fields()[column])))
        return absl::OkStatus();
    }
  }

  // 1,234 is in doubt anywhere, and 1.234 where semicolons suggest that commas are decimal.
  bool MarkInDoubt(std::string_view text) const {
    return text.find_first_of(layout_.delimiter == ";" ? ",." : ",") != std::string_view::npos &&
           IsNumber(text);
  }

  bool LearnMark(std::string_view text) {
    decimal_mark_ = MarkShownBy(text).value_or(0);
    if (decimal_mark_ == ',') note_("its numbers have decimal commas");
    return decimal_mark_ != 0;
  }

  bool LearnOrder(std::string_view text) {
    time_format_.order = OrderShownBy(text);
    if (time_format_.order == DateOrder::kUnknown) return false;
    note_(fmt::format("its dates have the {} first, as {} shows",
                      time_format_.order == DateOrder::kDayFirst ? "day" : "month", Quoted(text)));
    return true;
  }

  absl::Status SettleDecimalMark() {
    return Consult(
        *columns_.value, [&](std::string_view text) { return MarkInDoubt(text); },
        [&](std::string_view text) { return LearnMark(text); });
  }

  absl::Status SettleTimeFormat() {
    const auto not_a_day_count = [](std::string_view text) {
      const double number = ParseNumber(text, '.').value_or(ParseNumber(text, ',').value_or(0));
      return number < 20'000 || number > 80'000;
    };
    if (time_format_.unit == TimeUnit::kBySize && !layout_.sample.empty() &&
        !AnyInSample(*columns_.time, not_a_day_count)) {
      return Invalid(
          "the numbers in {} may be seconds or a spreadsheet's days: say which with --time-unit s "
          "or --time-unit days",
          Quoted(layout_.NameOf(*columns_.time)));
    }
    if (time_format_.order != DateOrder::kUnknown) return absl::OkStatus();
    return Consult(
        *columns_.time,
        [](std::string_view text) { return !IsNumber(text) && text.find_first_of("/-") <= 2; },
        [&](std::string_view text) { return LearnOrder(text); });
  }

  absl::Status About(size_t column, std::string_view text, const absl::Status& status) const {
    return Prefixed(fmt::format("{} = {}: ", Printable(layout_.NameOf(column)), Quoted(text)),
                    status);
  }

  absl::StatusOr<double> ReadValue(std::string_view text) {
    const bool has_mark = decimal_mark_ == 0 && text.find_first_of(",.") != std::string_view::npos;
    if (has_mark && !LearnMark(text) && MarkInDoubt(text)) {
      return absl::FailedPreconditionError(
          "may have decimals or thousands: name the decimal mark with --decimal . or --decimal ,");
    }
    if (const std::optional<double> value = ParseNumber(text, decimal_mark_ == ',' ? ',' : '.'))
      return *value;
    return IsNumber(text)
               ? Invalid("must have the decimal mark '{}', like the other values", decimal_mark_)
               : Invalid("must be a finite number");
  }

  absl::Status Read(const std::vector<std::string_view>& fields, Row& row) {
    size_t width = fields.size();
    while (width > layout_.width && fields[width - 1].empty()) --width;
    if (width != layout_.width)
      return Invalid("the row has {} columns, but the table has {}", width, layout_.width);
    row.value = 1;
    if (columns_.value) {
      row.value.reset();
      const std::string_view text = Trimmed(fields[*columns_.value]);
      if (IsMissing(text)) return absl::OkStatus();
      const absl::StatusOr<double> value = ReadValue(text);
      if (!value.ok()) return About(*columns_.value, text, value.status());
      row.value = *value;
    }
    row.user = fields[columns_.user];
    row.item = fields[columns_.item];

    context_.clear();
    for (const size_t column : columns_.context) {
      if (!context_.empty()) context_ += '|';
      context_ += fields[column].empty() ? "NA" : fields[column];
    }
    row.context = context_;
    if (!reads_time_) return absl::OkStatus();
    const std::string_view when = Trimmed(fields[*columns_.time]);
    const absl::StatusOr<absl::Time> time = ParseTime(when, time_format_);
    if (!time.ok()) return About(*columns_.time, when, time.status());
    row.time = *time;
    return absl::OkStatus();
  }

  Input& input_;
  const FileOptions& options_;
  const Note& note_;
  const TableLayout layout_;
  const Columns columns_;
  char decimal_mark_;  // Zero until a number has shown it.
  TimeFormat time_format_;
  bool reads_time_ = false;
  bool told_of_encoding_ = false;
  std::optional<TextStream> text_;
  std::optional<RecordReader> records_;
  std::string context_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<RowSource>> OpenTable(Input& input, const FileOptions& options,
                                                     const Note& note) {
  TextStream stream(input, options.encoding);
  std::string sample;
  bool more = true;
  for (int piece = 0; more && piece < kSamplePieces && sample.size() < kSampleBytes; ++piece) {
    const absl::StatusOr<bool> appended = stream.AppendTo(sample);
    // A later fault is met again in its own row, which can name the line.
    if (!appended.ok() && sample.empty()) return appended.status();
    more = appended.value_or(false);
  }
  OTEG_ASSIGN_OR_RETURN(TableLayout layout, DetectLayout(sample, !more, options));
  OTEG_ASSIGN_OR_RETURN(Columns columns, ChooseColumns(layout, options));
  if (layout.title_lines > 0)
    note(fmt::format("passing over {} line(s) of text above the table", layout.title_lines));
  return std::make_unique<TableSource>(input, options, note, std::move(layout), std::move(columns));
}

}  // namespace oteg
