// `oteg report`: what has come of a model's lists, and of an alias's experiment.
#include <google/protobuf/util/json_util.h>

#include "cli/commands.h"
#include "cli/plot.h"
#include "cli/report.h"
#include "cli/target.h"
#include "cli/terminal.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "wire/convert_results.h"

namespace oteg {
namespace {

// A table shows the latest of them, unless it is asked for more.
constexpr size_t kPeriodsShown = 14;

std::string_view WordsFor(Ordering ordering) {
  switch (ordering) {
    case Ordering::kClickModel:
      return "ordered by its click model";
    case Ordering::kFallback:
      return "back in the usual order, since its click model did worse";
    case Ordering::kBestSellers:
      return "best-sellers";
    default:
      return "in the usual order";
  }
}

std::string PeriodText(absl::Time start, bool by_hour) {
  return absl::FormatTime(by_hour ? "%Y-%m-%d %H:00" : "%Y-%m-%d", start, absl::UTCTimeZone());
}

std::string Percent(double share) { return fmt::format("{:.2f}%", 100 * share); }

std::string TableOf(const PlacementResults& placement, const ResultsQuery& query) {
  constexpr std::string_view kRow = "  {:<16} {:>10} {:>9} {:>13} {:>9} {:>12} {:>9}\n";
  std::string text = fmt::format(kRow, query.by_hour ? "HOUR (UTC)" : "DAY (UTC)", "LISTS",
                                 "CLICKS", "CLICK-THROUGH", "PURCHASES", "MONEY", "CATALOGUE");
  const auto add = [&](const std::string& label, const PeriodResults& period) {
    const Outcomes& outcomes = period.outcomes;
    text += fmt::format(kRow, label, outcomes.lists, outcomes.clicks,
                        Percent(ClickThroughRate(outcomes)), outcomes.purchases,
                        fmt::format("{:.2f}", outcomes.amount), Percent(period.catalog_share));
  };
  const std::span<const PeriodResults> periods = placement.periods;
  for (const PeriodResults& period :
       periods.last(query.start_time ? periods.size() : std::min(periods.size(), kPeriodsShown)))
    add(PeriodText(period.start_time, query.by_hour), period);
  add("since " + PeriodText(placement.total.start_time, false), placement.total);
  text += "  by place:";
  for (const PlaceOutcomes& place : placement.total.places)
    text += ' ' + Percent(ClickThroughRate(place));
  if (const int64_t unreported = placement.total.outcomes.unreported_clicks; unreported > 0)
    text += fmt::format("\n  not counted: {} clicks on items that no report has named", unreported);
  return text;
}

std::string TableOf(const ExperimentResults& experiment) {
  constexpr std::string_view kRow = "  {:<28} {:>6} {:>10} {:>9} {:<29} {:>12} {}\n";
  const auto text_of = [](const std::optional<Lift>& lift) {
    return lift ? fmt::format("{} ({} to {})", LiftText(lift->estimate),
                              LiftText(lift->interval.low), LiftText(lift->interval.high))
                : "-";
  };
  std::string text =
      fmt::format("experiment since {} UTC\n",
                  absl::FormatTime("%Y-%m-%d %H:%M", experiment.start_time, absl::UTCTimeZone())) +
      fmt::format(kRow, "ARM", "USERS", "LISTS", "CLICKS", "LIFT PER LIST", "ALL MONEY",
                  "LIFT PER USER");
  for (const ArmResults& arm : experiment.arms) {
    text += fmt::format(kRow, NameOf(arm.arm), fmt::format("{:g}%", 100 * arm.arm.share), arm.lists,
                        arm.clicks, text_of(arm.click_lift), fmt::format("{:.2f}", arm.amount),
                        text_of(arm.amount_lift));
  }
  return text + experiment.verdict;
}

Plot PlotOf(const Results& results, bool by_hour) {
  absl::Time first = absl::InfiniteFuture();
  for (const ModelResults& model : results.models) {
    for (const PlacementResults& placement : model.placements) {
      if (!placement.periods.empty()) first = std::min(first, placement.periods[0].start_time);
    }
  }
  Plot plot = {
      "Click-through rate",
      fmt::format("{} since {} UTC", by_hour ? "hours" : "days", PeriodText(first, by_hour)),
      "% of items shown"};
  plot.trims_start = false;
  for (const auto& [model, placements] : results.models) {
    for (const PlacementResults& placement : placements) {
      Series series = {placement.placement};
      if (results.models.size() > 1) series.name += ", " + model;
      if (placement.ordering == Ordering::kBestSellers) series.name += ", best-sellers";
      for (const PeriodResults& period : placement.periods) {
        if (period.outcomes.lists == 0) continue;
        series.points.emplace_back(
            absl::ToDoubleHours(period.start_time - first) / (by_hour ? 1 : 24),
            100 * ClickThroughRate(period.outcomes));
      }
      if (!series.points.empty()) plot.series.push_back(std::move(series));
    }
  }
  return plot;
}

// As the API gives it over HTTP, but with the protos' own names.
absl::StatusOr<Json> JsonOfResults(const Results& results) {
  v1::GetResultsResponse wire;
  ToWire(results, wire);
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = options.always_print_primitive_fields = true;
  std::string text;
  if (!google::protobuf::util::MessageToJsonString(wire, &text, options).ok())
    return absl::InternalError("the results cannot be written as JSON");
  // The command's other JSON has its counts as numbers.
  std::string key;
  return Json::parse(text, [&](int /*depth*/, Json::parse_event_t event, Json& value) {
    if (event == Json::parse_event_t::key) key = value.get<std::string>();
    constexpr std::array kCounts = {"lists",     "impressions", "clicks", "unreported_clicks",
                                    "purchases", "items_shown"};
    if (event == Json::parse_event_t::value && std::ranges::count(kCounts, key) > 0)
      value = std::stoll(value.get<std::string>());
    return true;
  });
}

}  // namespace

absl::Status RunReport(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  const ResultsQuery query = {arguments.placement, arguments.by_hour, target.time};
  OTEG_ASSIGN_OR_RETURN(const Results results, target.client.GetResults(arguments.model, query));
  std::string text;
  for (const auto& [model, placements] : results.models) {
    for (const PlacementResults& placement : placements) {
      text += fmt::format("{}, {}: {}\n{}\n\n", model, placement.placement,
                          WordsFor(placement.ordering),
                          placement.periods.empty() ? "  it has made no list that was reported"
                                                    : TableOf(placement, query));
    }
  }
  text += text.empty()
              ? "No list has been reported. Ask for one with a placement, and report its list_id."
              : "Purchases and money are those within 7 days of a click on the same item.";
  if (results.experiment) text += "\n\n" + TableOf(*results.experiment);
  if (!arguments.plot_path.empty()) {
    OTEG_RETURN_IF_ERROR(
        OutputFile::Save(arguments.plot_path, ToSvg(PlotOf(results, query.by_hour))));
  }
  OTEG_ASSIGN_OR_RETURN(const Json json, JsonOfResults(results));
  return Report(arguments, json, text);
}

}  // namespace oteg
