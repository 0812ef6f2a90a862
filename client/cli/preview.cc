#include "cli/preview.h"

#include "absl/strings/str_join.h"
#include "cli/report.h"
#include "cli/terminal.h"
#include "oteg/event_checker.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kRowsShown = 10;

std::string TextOfSlice(const Slice& slice, const ModelConfig& config) {
  if (const auto* index = std::get_if<int64_t>(&slice)) return std::to_string(*index);
  if (const auto* label = std::get_if<std::string>(&slice)) return *label;
  const auto* time = std::get_if<absl::Time>(&slice);
  absl::TimeZone zone;
  if (config.clock) absl::LoadTimeZone(config.clock->time_zone, &zone);
  return time != nullptr ? absl::FormatTime("%Y-%m-%dT%H:%M:%S%Ez", *time, zone) : "";
}

}  // namespace

absl::Status StartWithProgress(EventFile& file, const ModelConfig& config) {
  ProgressBar progress("sorting", "rows");
  return file.Start(config, [&](int64_t rows) {
    progress.Update(rows, file.progress());
    return Interruption() == 0 ? absl::OkStatus() : absl::CancelledError("interrupted");
  });
}

absl::Status Preview(const Arguments& arguments, EventFile& file, const ModelConfig& config) {
  OTEG_RETURN_IF_ERROR(StartWithProgress(file, config));
  const EventChecker checker(config);
  const auto check = [&](const Event& event) { return checker.Check(event); };
  constexpr std::string_view kRow = "{:>6}  {:<16}  {:<16}  {:<25}  {}";
  std::string text = fmt::format(kRow, "LINE", "USER", "ITEM", "SLICE", "VALUE");
  if (config.loss == Loss::kRanking) text += "  TIME, TYPE AND TAGS";
  Json rows = Json::array();
  for (Event event; rows.size() < kRowsShown;) {
    OTEG_ASSIGN_OR_RETURN(const bool present, file.NextSound(check, event));
    if (!present) break;
    const Cell& cell = event.cell;
    const std::string slice = TextOfSlice(cell.slice, config);
    rows.push_back({{"line", file.place()},
                    {"user", JsonOf(cell.user)},
                    {"item", JsonOf(cell.item)},
                    {"slice", slice},
                    {"value", *event.value}});
    text += '\n' + Printable(fmt::format(kRow, file.place(), TextOf(cell.user), TextOf(cell.item),
                                         slice, *event.value));
    const auto add = [&](const char* field, const auto& value, const std::string& shown) {
      if (shown.empty()) return;
      rows.back()[field] = value;
      text += "  " + Printable(shown);
    };
    const std::string time = event.time ? TextOfSlice(*event.time, config) : "";
    add("time", time, time);
    add("type", event.type, event.type);
    add("request_id", event.request_id, event.request_id);
    add("tags", event.tags, absl::StrJoin(event.tags, "|"));
  }
  return Report(arguments, {{"rows", rows}}, text);
}

}  // namespace oteg
