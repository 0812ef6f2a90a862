#include "wire/convert_results.h"

namespace oteg {
namespace {

PeriodResults PeriodOf(const v1::PeriodResults& wire) {
  PeriodResults period = {FromWire(wire.start_time()),
                          {wire.lists(), wire.impressions(), wire.clicks(),
                           wire.unreported_clicks(), wire.purchases(), wire.amount()},
                          {},
                          wire.items_shown(),
                          wire.catalog_share()};
  for (const v1::PlaceResults& place : wire.places())
    period.places.push_back({place.impressions(), place.clicks()});
  return period;
}

void SetPeriod(const PeriodResults& period, v1::PeriodResults& wire) {
  ToWire(period.start_time, *wire.mutable_start_time());
  wire.set_lists(period.outcomes.lists);
  wire.set_impressions(period.outcomes.impressions);
  wire.set_clicks(period.outcomes.clicks);
  wire.set_click_through_rate(ClickThroughRate(period.outcomes));
  wire.set_unreported_clicks(period.outcomes.unreported_clicks);
  wire.set_purchases(period.outcomes.purchases);
  wire.set_amount(period.outcomes.amount);
  for (const PlaceOutcomes& place : period.places) {
    v1::PlaceResults& added = *wire.add_places();
    added.set_impressions(place.impressions);
    added.set_clicks(place.clicks);
    added.set_click_through_rate(ClickThroughRate(place));
  }
  wire.set_items_shown(period.items_shown);
  wire.set_catalog_share(period.catalog_share);
}

std::optional<Lift> LiftIf(bool present, const v1::Lift& wire) {
  return present ? std::optional(Lift{wire.estimate(), {wire.low(), wire.high()}}) : std::nullopt;
}

void SetLift(const Lift& lift, v1::Lift& wire) {
  wire.set_estimate(lift.estimate);
  wire.set_low(lift.interval.low);
  wire.set_high(lift.interval.high);
}

ExperimentResults ExperimentOf(const v1::ExperimentResults& wire) {
  ExperimentResults experiment = {.start_time = FromWire(wire.start_time()),
                                  .verdict = wire.verdict()};
  for (const v1::ArmResults& arm : wire.arms()) {
    experiment.arms.push_back({FromWire(arm.arm()), arm.lists(), arm.clicks(), arm.purchases(),
                               arm.amount(), LiftIf(arm.has_click_lift(), arm.click_lift()),
                               LiftIf(arm.has_amount_lift(), arm.amount_lift())});
  }
  if (wire.has_click_winner()) experiment.click_winner = wire.click_winner();
  if (wire.has_amount_winner()) experiment.amount_winner = wire.amount_winner();
  return experiment;
}

void SetExperiment(const ExperimentResults& experiment, v1::ExperimentResults& wire) {
  ToWire(experiment.start_time, *wire.mutable_start_time());
  for (const ArmResults& arm : experiment.arms) {
    v1::ArmResults& added = *wire.add_arms();
    ToWire(arm.arm, *added.mutable_arm());
    added.set_lists(arm.lists);
    added.set_clicks(arm.clicks);
    added.set_purchases(arm.purchases);
    added.set_amount(arm.amount);
    if (arm.click_lift) SetLift(*arm.click_lift, *added.mutable_click_lift());
    if (arm.amount_lift) SetLift(*arm.amount_lift, *added.mutable_amount_lift());
  }
  if (experiment.click_winner)
    wire.set_click_winner(static_cast<int32_t>(*experiment.click_winner));
  if (experiment.amount_winner)
    wire.set_amount_winner(static_cast<int32_t>(*experiment.amount_winner));
  wire.set_verdict(experiment.verdict);
}

}  // namespace

Arm FromWire(const v1::Arm& wire) { return {wire.model(), wire.share(), wire.best_sellers()}; }

void ToWire(const Arm& arm, v1::Arm& wire) {
  wire.set_model(arm.model);
  wire.set_share(arm.share);
  wire.set_best_sellers(arm.best_sellers);
}

Split FromWire(const v1::Alias& wire) {
  Split split = {AllFromWire<Arm>(wire.arms(), FromWire)};
  if (split.arms.empty()) split.arms = {{wire.model(), 1}};
  if (wire.has_start_time()) split.start_time = FromWire(wire.start_time());
  return split;
}

void ToWire(const Split& split, v1::Alias& wire) {
  wire.set_model(split.arms[0].model);
  if (split.is_plain()) return;
  for (const Arm& arm : split.arms) ToWire(arm, *wire.add_arms());
  if (split.start_time) ToWire(*split.start_time, *wire.mutable_start_time());
}

ResultsQuery FromWire(const v1::GetResultsRequest& wire) {
  ResultsQuery query = {wire.placement(), wire.by_hour()};
  if (wire.has_start_time()) query.start_time = FromWire(wire.start_time());
  return query;
}

void ToWire(const ResultsQuery& query, v1::GetResultsRequest& wire) {
  wire.set_placement(query.placement);
  wire.set_by_hour(query.by_hour);
  if (query.start_time) ToWire(*query.start_time, *wire.mutable_start_time());
}

Results FromWire(const v1::GetResultsResponse& wire) {
  Results results;
  for (const v1::ModelResults& model : wire.models()) {
    results.models.push_back({model.model()});
    for (const v1::PlacementResults& placement : model.placements()) {
      results.models.back().placements.push_back(
          {placement.placement(), static_cast<Ordering>(placement.ordering()),
           PeriodOf(placement.total()), AllFromWire<PeriodResults>(placement.periods(), PeriodOf)});
    }
  }
  if (wire.has_experiment()) results.experiment = ExperimentOf(wire.experiment());
  return results;
}

void ToWire(const Results& results, v1::GetResultsResponse& wire) {
  for (const auto& [name, placements] : results.models) {
    v1::ModelResults& model = *wire.add_models();
    model.set_model(name);
    for (const PlacementResults& placement : placements) {
      v1::PlacementResults& added = *model.add_placements();
      added.set_placement(placement.placement);
      added.set_ordering(static_cast<v1::Ordering>(placement.ordering));
      SetPeriod(placement.total, *added.mutable_total());
      for (const PeriodResults& period : placement.periods) SetPeriod(period, *added.add_periods());
    }
  }
  if (results.experiment) SetExperiment(*results.experiment, *wire.mutable_experiment());
}

void ToWire(const ListReport& report, v1::ListReport& wire) {
  wire.set_list_id(report.list_id);
  SetUser(report.user, wire);
  for (const Id& item : report.items) SetItem(item, *wire.add_items());
  if (report.time) ToWire(*report.time, *wire.mutable_time());
}

}  // namespace oteg
