#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/time/clock.h"
#include "files/column_names.h"
#include "files/columns.h"
#include "files/ids.h"
#include "files/item_lists.h"
#include "files/numbers.h"
#include "files/rejections.h"
#include "files/row_source.h"
#include "files/tag_columns.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

std::vector<size_t> ListOf(std::optional<size_t> column) {
  return column ? std::vector{*column} : std::vector<size_t>();
}

class TableSource final : public RowSource {
 public:
  TableSource(Input& input, const FileOptions& options, const Note& note,
              std::unique_ptr<Table> table, Columns columns)
      : input_(input),
        options_(options),
        note_(note),
        table_(std::move(table)),
        columns_(std::move(columns)) {
    std::vector<size_t> keys = columns_.context;
    keys.insert(keys.end(), {columns_.user, columns_.item});
    table_->set_key_columns(std::move(keys));
    if (columns_.value && options.value_column == ValueColumn::kOptional)
      rejections_.emplace(layout_, *columns_.value, options);
  }

  SourceTraits traits() const override {
    return {.place_name = "line",
            .has_context = !columns_.context.empty(),
            .has_time = !columns_.time.empty(),
            .ids_are_indices = columns_.ids_are_indices,
            .context_is_index = columns_.context_is_index,
            .has_request_ids = columns_.request_id.has_value(),
            .has_dates = times_ && times_->calendar().ok(),
            .has_false_clicks = has_false_clicks_};
  }

  double BackwardShare() const override {
    if (columns_.time.empty()) return 0;
    const auto times = TimeColumn::Of(layout_, columns_.time, options_, {});
    return times.ok() ? times->backward_share() : 0;
  }

  void Describe(bool with_context, bool with_time, bool for_ranking) const override {
    const bool has_weights = !options_.weights.empty();
    std::string remark;
    if (!columns_.value && !has_weights) {
      remark = ", each row a click";
      if (columns_.event) remark += " (--weights gives each type of event a weight)";
    }
    std::vector<size_t> users = columns_.other_users;
    users.insert(users.begin(), columns_.user);
    table_->Describe(
        {{"user", users},
         {"item", {columns_.item}},
         {"slice", with_context ? columns_.context : ListOf({})},
         {"time", with_time ? columns_.time : ListOf({})},
         {"value", ListOf(columns_.value)},
         {"type of event", ListOf(for_ranking || has_weights ? columns_.event : std::nullopt)},
         {"tags", for_ranking ? columns_.tags : ListOf({})},
         {"request id", ListOf(columns_.request_id)}},
        remark);
    if (columns_.shares_request_ids) {
      note_(
          "warning: different rows share a request id, so those ids are not used, and an event "
          "that "
          "was sent live will count twice; --request-id NAME uses them all the same");
    }
  }

  absl::Status Rewind(const std::optional<TimeUse>& times, bool for_ranking) override {
    for_ranking_ = for_ranking;
    needs_times_ = times && times->needed;
    if (decimal_mark_ == 0 && columns_.value) OTEG_RETURN_IF_ERROR(SettleDecimalMark());
    times_.reset();
    const absl::Status settled = times ? SettleTimes(*times) : absl::OkStatus();
    if (needs_times_) OTEG_RETURN_IF_ERROR(settled);
    const absl::Status calendar = times_ ? times_->calendar() : settled;
    if (for_ranking && !calendar.ok())
      NoteOnce("the rows are learnt without their times", calendar);
    if (!needs_times_ && !calendar.ok()) times_.reset();
    table_->Restart();
    lists_.Clear();
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Row& row) override {
    row.problem = absl::OkStatus();
    if (!lists_.Advance()) {
      absl::StatusOr<bool> present = table_->Next();
      if (!present.value_or(false)) return present;
      row.place = table_->line();
      row.problem = table_->CheckRow();
      if (row.problem.ok() && lists_.any() && !lists_.Start(table_->fields())) {
        row.value.reset();
        return true;
      }
    }
    if (row.problem.ok())
      row.problem = Read(lists_.any() ? lists_.fields() : table_->fields(), row);
    // It would be wrong to skip a row for a doubt that concerns the whole file.
    if (!row.problem.ok() && absl::IsFailedPrecondition(row.problem))
      return Invalid("line {}: {}", row.place, MessageOf(row.problem));
    return true;
  }

 private:
  bool AnyInSample(size_t column, absl::FunctionRef<bool(std::string_view)> test) const {
    return std::ranges::any_of(layout_.sample, [&](const Record& row) {
      return column < row.size() && test(row[column]);
    });
  }

  // Passes a column's fields to `settles` until it is content: the sample's, then, if any of
  // those is `in_doubt`, the whole file's.
  absl::Status Consult(size_t column, std::string_view what,
                       absl::FunctionRef<bool(std::string_view)> in_doubt,
                       absl::FunctionRef<bool(std::string_view)> settles) {
    if (AnyInSample(column, settles) || !AnyInSample(column, in_doubt)) return absl::OkStatus();
    OTEG_RETURN_IF_ERROR(SpoolToFind(what, input_, options_, note_));
    table_->Restart();
    while (true) {
      OTEG_ASSIGN_OR_RETURN(const bool present, table_->Next());
      if (!present || (column < table_->fields().size() && settles(table_->fields()[column])))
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
    date_order_ = OrderShownBy(text);
    if (date_order_ == DateOrder::kUnknown) return false;
    note_(fmt::format("its dates have the {} first, as {} shows",
                      date_order_ == DateOrder::kDayFirst ? "day" : "month", Quoted(text)));
    return true;
  }

  absl::Status SettleDecimalMark() {
    return Consult(
        *columns_.value, "the decimal mark (--decimal)",
        [&](std::string_view text) { return MarkInDoubt(text); },
        [&](std::string_view text) { return LearnMark(text); });
  }

  absl::Status SettleTimes(const TimeUse& use) {
    OTEG_ASSIGN_OR_RETURN(TimeColumn times, TimeColumn::Of(layout_, columns_.time, options_, use));
    if (times.needs_order() && date_order_ == DateOrder::kUnknown) {
      const auto learn_order = [&](std::string_view text) { return LearnOrder(text); };
      // A feed does not wait for what it can do without.
      if (!use.needed && options_.may_be_live && input_.is_pipe()) {
        AnyInSample(columns_.time[0], learn_order);
      } else {
        OTEG_RETURN_IF_ERROR(Consult(
            columns_.time[0], "the order of day and month (--date-order)",
            [](std::string_view text) { return !IsNumber(text) && text.find_first_of("/-") <= 2; },
            learn_order));
      }
    }
    if (times.needs_order()) times.set_order(date_order_);
    times_ = std::move(times);
    return absl::OkStatus();
  }

  absl::Status About(size_t column, std::string_view text, const absl::Status& status) const {
    return Prefixed(fmt::format("{} = {}: ", Printable(layout_.NameOf(column)), Quoted(text)),
                    status);
  }

  absl::StatusOr<double> ReadValue(std::string_view text) {
    const bool has_mark = decimal_mark_ == 0 &&
                          std::ranges::any_of(text, [](char c) { return c == ',' || c == '.'; });
    if (has_mark && !LearnMark(text) && MarkInDoubt(text)) {
      return absl::FailedPreconditionError(
          "may have decimals or thousands: name the decimal mark with --decimal . or --decimal ,");
    }
    if (const std::optional<double> value = ParseNumber(text, decimal_mark_ == ',' ? ',' : '.'))
      return *value;
    if (const std::optional<bool> flag = ParseFlag(text)) return *flag ? 1 : 0;
    return IsNumber(text)
               ? Invalid("must have the decimal mark '{}', like the other values", decimal_mark_)
               : Invalid("must be a finite number");
  }

  absl::Status Weigh(std::string_view type, Row& row) {
    type_ = type;
    absl::AsciiStrToLower(&type_);
    auto found = options_.weights.find(type_);
    if (found == options_.weights.end()) found = options_.weights.find("*");
    if (found == options_.weights.end())
      return Invalid("has no weight: add it to --weights, or '*=skip' for all such");
    row.value = found->second;
    return absl::OkStatus();
  }

  // The first of the user's columns that has an id.
  absl::Status ReadUser(const Fields& fields, Row& row) {
    absl::Status status = users_.Clean(row.user = fields[columns_.user]);
    const auto has_none = [&] { return row.user.empty() || absl::IsInvalidArgument(status); };
    for (const size_t column : columns_.other_users) {
      if (has_none()) status = users_.Clean(row.user = fields[column]);
    }
    if (!has_none() || !columns_.guest || IsMissing(fields[*columns_.guest])) return status;
    return Invalid("{0} has no id, but {1} has: give --user {0},{1} to learn from guests too",
                   Printable(layout_.NameOf(columns_.user)),
                   Printable(layout_.NameOf(*columns_.guest)));
  }

  // For a row that is taken for a click only since the file has no values.
  void CheckIsClick(const Fields& fields) {
    const auto warn = [&](size_t column, const std::string& remedy) {
      has_false_clicks_ = true;
      NoteOnce(
          "warning: a row that looks like no click is learnt as one",
          About(column, fields[column], Invalid("give {}, or --clicks if that is meant", remedy)),
          table_->line());
    };
    const std::optional<size_t> event = columns_.event;
    if (event && std::ranges::count(types_, fields[*event]) == 0 &&
        HasWordOf(fields[*event], " impression refund return cancel dislike "))
      warn(*event, fmt::format("--weights '{}=skip,*=1'", Printable(fields[*event])));
    if (const std::optional<size_t> column = columns_.quantity;
        column && fields[*column].starts_with('-') && IsNumber(fields[*column]))
      warn(*column, fmt::format("--value {} --negatives skip", Printable(layout_.NameOf(*column))));
  }

  absl::Status Read(const Fields& fields, Row& row) {
    row.value = 1;
    if (columns_.value) {
      row.value.reset();
      const std::string_view text = Trimmed(fields[*columns_.value]);
      if (!IsMissing(text)) {
        const absl::StatusOr<double> value = ReadValue(text);
        if (!value.ok()) return About(*columns_.value, text, value.status());
        row.value = *value;
      }
      if (rejections_) {
        const absl::Status meant = rejections_->Interpret(
            columns_.event ? Trimmed(fields[*columns_.event]) : "", row.value);
        if (!meant.ok()) return About(*columns_.value, text, meant);
      }
      if (!row.value) return absl::OkStatus();
    } else if (columns_.event && !options_.weights.empty()) {
      const std::string_view type = Trimmed(fields[*columns_.event]);
      if (const absl::Status weighed = Weigh(type, row); !weighed.ok())
        return About(*columns_.event, type, weighed);
      if (!row.value) return absl::OkStatus();
    } else if (options_.value_column == ValueColumn::kOptional && !has_false_clicks_) {
      CheckIsClick(fields);
    }
    OTEG_RETURN_IF_ERROR(ReadUser(fields, row));
    OTEG_RETURN_IF_ERROR(items_.Clean(row.item = fields[columns_.item]));
    if (columns_.request_id) {
      row.request_id = IsMissing(fields[*columns_.request_id]) ? "" : fields[*columns_.request_id];
      if (lists_.size() > 1 && !row.request_id.empty())
        row.request_id = request_id_ = fmt::format("{}/{}", row.request_id, lists_.place());
    }

    row.context = {};
    for (const size_t column : columns_.context) {
      const std::string_view label = fields[column].empty() ? "NA" : fields[column];
      if (label[0] == kListMark) {
        row.context = context_ = fmt::format("{}{}{}", row.context, row.context.empty() ? "" : "|",
                                             fmt::join(EntriesOf(label), "|"));
      } else if (row.context.empty()) {
        row.context = label;
      } else {
        row.context = context_ = fmt::format("{}|{}", row.context, label);
      }
    }
    row.has_date = false;
    if (times_) OTEG_RETURN_IF_ERROR(ReadTime(fields, row));
    if (!for_ranking_) return absl::OkStatus();
    if (columns_.event) row.type = TypeIn(Trimmed(fields[*columns_.event]));
    row.tags.clear();
    return Prefixed("the row ", tags_.Add(fields, kMaxContextTags, row.tags));
  }

  absl::Status ReadTime(const Fields& fields, Row& row) {
    const absl::StatusOr<absl::Time> time = times_->Read(fields);
    if (needs_times_) OTEG_RETURN_IF_ERROR(time.status());
    row.time = time.value_or(absl::Time());
    if (!for_ranking_ || !times_->calendar().ok()) return absl::OkStatus();
    if (row.time >= latest_time_) latest_time_ = absl::Now() + absl::Seconds(kMaxSecondsAhead);
    row.has_date = time.ok() && *time >= kEarliestEventTime && *time < latest_time_;
    if (row.has_date) return absl::OkStatus();
    NoteOnce("some rows are learnt without their times",
             time.ok() ? Invalid("{} is in the future, or before 1900",
                                 absl::FormatTime(*time, absl::UTCTimeZone()))
                       : time.status(),
             row.place);
    return absl::OkStatus();
  }

  // Empty for one that a model would refuse.
  std::string_view TypeIn(std::string_view text) {
    if (IsMissing(text)) return {};
    if (std::ranges::count(types_, text) > 0) return text;
    if (types_.size() < kMaxEventTypes && text.size() <= kMaxTagBytes) {
      types_.emplace_back(text);
      return text;
    }
    NoteOnce("some rows are learnt without their types",
             Invalid("{} is beyond the {} types, of up to {} bytes, that a model takes",
                     Quoted(text), kMaxEventTypes, kMaxTagBytes),
             table_->line());
    return {};
  }

  void NoteOnce(std::string_view what, const absl::Status& why, int64_t line = 0) {
    if (!noted_.insert(what).second) return;
    note_(fmt::format("{}: {}{}", what, line > 0 ? fmt::format("on line {}, ", line) : "",
                      MessageOf(why)));
  }

  Input& input_;
  const FileOptions& options_;
  const Note& note_;
  const std::unique_ptr<Table> table_;
  const TableLayout& layout_ = table_->layout();
  const Columns columns_;
  IdColumn users_{"user", layout_, columns_.user, options_, note_};
  IdColumn items_{"item", layout_, columns_.item, options_, note_};
  char decimal_mark_ = options_.decimal_mark;   // Zero until a number has shown it.
  DateOrder date_order_ = DateOrder::kUnknown;  // Until a date has shown it.
  std::optional<TimeColumn> times_;
  const TagColumns tags_{layout_, columns_.tags, options_, true, note_};
  ItemLists lists_{layout_, columns_.item, options_.item_separator};
  std::optional<RejectionReader> rejections_;
  absl::Time latest_time_;  // That a server would take, as last worked out.
  bool for_ranking_ = false;
  bool needs_times_ = false;
  bool has_false_clicks_ = false;
  std::vector<std::string> types_;
  std::set<std::string_view> noted_;
  std::string context_;
  std::string type_;
  std::string request_id_;
};

}  // namespace

absl::Status SpoolToFind(std::string_view what, Input& input, const FileOptions& options,
                         const Note& note) {
  if (options.may_be_live && input.is_pipe())
    note(fmt::format("reading all of it before sending any, to find {}", what));
  return input.Spool();
}

absl::StatusOr<std::unique_ptr<RowSource>> OpenTable(Input& input, const FileOptions& options,
                                                     const Note& note, const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(auto table, Table::Open(input, options, note, name, &DetectLayout));
  OTEG_ASSIGN_OR_RETURN(Columns columns, ChooseColumns(table->layout(), options));
  OTEG_RETURN_IF_ERROR(CheckOneItemEach(table->layout(), columns.item, options));
  return std::make_unique<TableSource>(input, options, note, std::move(table), std::move(columns));
}

}  // namespace oteg
