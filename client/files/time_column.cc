#include "files/time_column.h"

#include <algorithm>
#include <set>

#include "absl/time/clock.h"
#include "files/column_look.h"
#include "files/numbers.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// Small numbers, such as counters and a spreadsheet's days, come before 1973 as Unix times.
constexpr absl::Time kEarliest = absl::FromUnixSeconds(100'000'000);
constexpr absl::Time kLatest = absl::FromUnixSeconds(7'258'118'400);  // 2200

absl::Status NoUnixTimes(const std::string& name, const ColumnLook& look) {
  if (look.IsWithin(20'000, 80'000)) {
    return Invalid(
        "the numbers in {} may be seconds or a spreadsheet's days: say which with --time-unit s or "
        "--time-unit days",
        name);
  }
  if (look.integers && look.IsWithin(0, 24)) {
    return Invalid(
        "the numbers in {} are too small for Unix times. If they are hours of the day, give "
        "--time-format %H; to take each as a slice, give that column to --context",
        name);
  }
  return Invalid(
      "the numbers in {} would be Unix times near 1970. A counter has no place on a clock, though "
      "--order time can sort by it; else say what they are with --time-unit or --time-format",
      name);
}

// In dates such as 24/03/01, the year is what varies least.
bool MayHaveYearFirst(const Fields& dates) {
  std::set<std::string_view> firsts;
  std::set<std::string_view> lasts;
  for (const std::string_view date : dates) {
    if (date.size() < 8 || IsNumber(date) || date[2] != date[5] ||
        (date.size() > 8 && date[8] != ' ') || !IsDate("20" + std::string(date)))
      return false;
    firsts.insert(date.substr(0, 2));
    lasts.insert(date.substr(6, 2));
  }
  return firsts.size() < lasts.size();
}

// A spreadsheet shows 1709265600 as 1.71E+09, which is weeks away.
bool IsRounded(std::string_view text) {
  const bool has_one_digit_first = text.size() > 1 && (text[1] < '0' || text[1] > '9');
  return has_one_digit_first && text.find("E+") < 9 && IsNumber(text);
}

// Several writers' rows may be a little out of order, which does no harm.
double BackwardShareOf(const std::vector<absl::Time>& times) {
  constexpr int kFewestStepsBack = 8;
  int steps_back = 0;
  for (size_t at = 1; at < times.size(); ++at) steps_back += times[at] < times[at - 1] ? 1 : 0;
  if (steps_back < kFewestStepsBack) return 0;
  double behind = 0;
  absl::Time latest = times[0];
  const bool falls = times.back() < times.front();
  for (const absl::Time time : times) {
    behind += time < latest - (falls ? absl::ZeroDuration() : absl::Hours(1)) ? 1 : 0;
    latest = std::max(latest, time);
  }
  return behind / static_cast<double>(times.size());
}

}  // namespace

absl::StatusOr<TimeColumn> TimeColumn::Of(const TableLayout& layout, std::vector<size_t> columns,
                                          const FileOptions& options, const TimeUse& use) {
  TimeColumn column(layout, std::move(columns));
  column.format_ = {options.date_order, options.time_unit, use.zone};
  OTEG_ASSIGN_OR_RETURN(column.format_.pattern, PatternOf(options.time_format));
  OTEG_RETURN_IF_ERROR(column.Settle(use));
  return column;
}

absl::Status TimeColumn::Settle(const TimeUse& use) {
  const std::string name = Quoted(layout_->NameOf(columns_[0]));
  const Fields values = layout_->ValuesOf(columns_[0]);
  const ColumnLook look(values);
  const bool is_guessed = format_.pattern.empty() && format_.unit == TimeUnit::kBySize;
  // As Unix times, these would be after 2032.
  const auto is_compact_hour = [](std::string_view text) {
    return text.size() == 10 && IsCompactDate(text);
  };
  if (is_guessed && 2 * std::ranges::count_if(values, is_compact_hour) > std::ssize(values))
    format_.pattern = "%E4Y%m%d%H";
  has_unix_seconds_ = is_guessed && format_.pattern.empty() && columns_.size() == 1;
  if (is_guessed && look.times_of_day && !look.dates && columns_.size() == 1)
    return Invalid("{} has times of day, and no dates: give --time DATE,TIME or --time-format",
                   name);

  if (is_guessed && format_.order == DateOrder::kUnknown && MayHaveYearFirst(values)) {
    return Invalid(
        "the dates in {} may have the year first: say with --time-format, as YY/MM/DD, or with "
        "--date-order",
        name);
  }

  std::vector<absl::Time> times;
  for (const Record& row : layout_->sample) {
    if (row.size() <= std::ranges::max(columns_)) continue;
    const std::string_view text = Join({row.begin(), row.end()});
    TimeFormat format = format_;
    if (format.order == DateOrder::kUnknown)
      format.order = std::max(OrderShownBy(text), DateOrder::kDayFirst);
    if (const absl::StatusOr<absl::Time> time = ParseTime(text, format); time.ok())
      times.push_back(*time);
  }
  if (times.empty()) return absl::OkStatus();
  backward_share_ = BackwardShareOf(times);
  std::ranges::sort(times);
  const absl::Time middle = times[times.size() / 2];
  is_modern_ =
      middle > (is_guessed && look.numbers ? kEarliest : absl::FromUnixSeconds(631'152'000)) &&
      middle < kLatest;
  if (is_guessed && look.numbers && !is_modern_ && middle > absl::FromUnixSeconds(-100'000'000) &&
      !IsCompactDate(values[0]))
    calendar_ = NoUnixTimes(name, look);
  if (has_unix_seconds_ && look.numbers && !IsCompactDate(values[0]) &&
      middle > absl::Now() + absl::Hours(5 * 365 * 24)) {
    calendar_ = Invalid(
        "as Unix times, the numbers in {} would be years ahead: say what they are with "
        "--time-format, as YYMMDDHHMM, or with --time-unit",
        name);
  }
  if (use.period) OTEG_RETURN_IF_ERROR(calendar_);
  const bool has_no_dates = !format_.pattern.empty() &&
                            times.back() < absl::FromUnixSeconds(2 * 86'400) &&
                            times[0] > absl::FromUnixSeconds(-86'400) && format_.pattern != "%s";
  if (has_no_dates) calendar_ = Invalid("--time-format gives no date");
  if (!use.period) return absl::OkStatus();
  if (has_no_dates && absl::Hours(24) % *use.period != absl::ZeroDuration())
    return Invalid("--time-format gives no date, which a clock of this period needs");
  const bool has_only_days = look.dates ? !look.times_of_day : look.stamps && look.most < 1e8;
  if (is_guessed && has_only_days && columns_.size() == 1 && *use.period <= absl::Hours(24) &&
      std::ranges::all_of(times,
                          [&](absl::Time time) { return use.zone.At(time).cs.hour() == 0; })) {
    return Invalid(
        "the dates in {} have no time of day, so all would fall in one slice of this clock: if "
        "another column has it, give both, as in --time date,hour",
        name);
  }
  return absl::OkStatus();
}

// "2024", "3", "1" and "9" make "2024 3 1 9:00".
std::string_view TimeColumn::Join(const Fields& fields) {
  const std::string_view first = Trimmed(fields[columns_[0]]);
  if (columns_.size() == 1) return first;
  const size_t hour = first.size() == 4 && columns_.size() > 2 ? 3 : 1;
  joined_ = first;
  for (size_t at = 1; at < columns_.size(); ++at) {
    const std::string_view part = Trimmed(fields[columns_[at]]);
    const std::optional<int64_t> number = ParseInteger(part);
    if (!format_.pattern.empty() || !number || *number > 99) {
      joined_.append(" ").append(part.empty() ? "?" : part);
    } else {
      joined_ += fmt::format("{}{:02}", at > hour ? ':' : ' ', *number);
      if (at == hour && at + 1 == columns_.size()) joined_ += ":00";
    }
  }
  return joined_;
}

absl::Status TimeColumn::CheckLikely(std::string_view text, absl::Time time) const {
  if (IsRounded(text))
    return Invalid("a spreadsheet has rounded this time: export the column with all its digits");
  if (!is_modern_ || (time > kEarliest && time < kLatest)) return absl::OkStatus();
  // Written out, only the dates that stand for none are in doubt.
  const bool is_number = format_.pattern.empty() && IsNumber(text);
  if (!is_number && absl::AbsDuration(time - absl::UnixEpoch()) > absl::Hours(24) &&
      time > absl::FromUnixSeconds(-2'208'900'000) && time < kLatest)
    return absl::OkStatus();
  return Invalid(
      "would be in the year {}, unlike the other times: it may stand for no time, or count "
      "something else, such as a spreadsheet's days",
      absl::ToCivilYear(time, absl::UTCTimeZone()).year());
}

absl::StatusOr<absl::Time> TimeColumn::Read(const Fields& fields) {
  // The commonest case, quickly: Unix seconds from 2001 to 2033.
  if (const std::string_view text = fields[columns_[0]];
      has_unix_seconds_ && text.size() == 10 && text[0] == '1') {
    if (const std::optional<int64_t> seconds = ParseInteger(text); seconds >= 1'000'000'000)
      return absl::FromUnixSeconds(*seconds);
  }
  const std::string_view text = Join(fields);
  absl::StatusOr<absl::Time> time = ParseTime(text, format_);
  const absl::Status status = time.ok() ? CheckLikely(text, *time) : time.status();
  if (status.ok()) return time;
  return Prefixed(fmt::format("{} = {}: ", Printable(layout_->NameOf(columns_[0])), Quoted(text)),
                  status);
}

}  // namespace oteg
