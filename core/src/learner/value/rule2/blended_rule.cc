// Rule 2's predictions and its state. How it learns is in blended_learning.cc.
#include "learner/value/rule2/blended_rule.h"

#include <algorithm>
#include <cmath>

#include "learner/value/loss.h"

namespace oteg {

BlendedRule::BlendedRule(const Axes& axes)
    : axes_(axes),
      config_(axes.config),
      sizes_(*config_.d),
      baseline_(*config_.d),
      tastes_(config_.seed.value_or(0)),
      lag_features_(*config_.d),
      spread_(*config_.d) {
  if (config_.loss != Loss::kLogistic) return;
  globals_.started = 1;
  globals_.scale = globals_.taste_unit = kLogitScale;
}

// In this form a forged snapshot's NaN is clamped too.
double BlendedRule::ScoreOf(const Forecast& forecast, Part first) const {
  const double score = globals_.probe.offset() + forecast.baseline.value + globals_.intercept +
                       Weigh(forecast.weights, forecast.parts, first);
  return std::min(kLargestBlendedScore, std::max(-kLargestBlendedScore, score));
}

BlendedRule::Forecast BlendedRule::Foresee(Index cell, double tensor) const {
  Forecast forecast = {sizes_.Of(cell), baseline_.Predict(cell), {}, blend_.WeightsFor(cell.user)};
  const Baseline::PerGroup& terms = forecast.baseline.terms;
  const TasteFactors::Fit fit = tastes_.Predict(cell);
  Parts& parts = forecast.parts;
  parts[kEngine] = globals_.scale * tensor;
  parts[kTaste] = globals_.taste_unit * fit.taste;
  parts[kUserBias] = globals_.taste_unit * fit.user_bias - terms[Baseline::kUser];
  parts[kItemBias] = globals_.taste_unit * fit.item_bias - terms[Baseline::kItem];
  lag_features_.Describe(cell, forecast.baseline.value - globals_.origin, parts);
  parts[kMoodEffect] = terms[Baseline::kUserMood];
  parts[kUserNearby] = baseline_.NearbyEffect(Baseline::kUser, cell.user, cell.slice);
  parts[kItemNearby] = baseline_.NearbyEffect(Baseline::kItem, cell.item, cell.slice);
  forecast.score = ScoreOf(forecast, kEngine);
  return forecast;
}

double BlendedRule::DeviationOf(Index cell, const Forecast& forecast) const {
  return globals_.error_scale * std::sqrt((1 + forecast.baseline.variance) * spread_.DoubtOf(cell) *
                                          spread_.VarianceOf(cell));
}

double BlendedRule::Predict(Index cell, double tensor) const {
  const Forecast forecast = Foresee(cell, tensor);
  return PredictionOf(config_, forecast.size * forecast.score);
}

// Foresee's sum, with all that the item does not change taken out of the loop.
void BlendedRule::ScoreRow(uint32_t user, uint32_t slice, std::span<double> row) const {
  const Forecast shared = Foresee({user, kNoSlot, slice}, 0);
  const Parts& weights = shared.weights;
  const double baseline_weight = 1 - lag_features_.PullOf(user, slice, weights);
  std::vector<double> baselines(row.size(), -shared.baseline.value);
  baseline_.AddRow(user, slice, baselines);
  for (uint32_t item = 0; item < row.size(); ++item) {
    row[item] = shared.score + weights[kEngine] * globals_.scale * row[item] +
                baseline_weight * baselines[item] +
                weights[kItemErrors] * lag_features_.ItemErrors(item) -
                weights[kItemBias] * baseline_.MainEffectOf(item);
  }
  tastes_.AddRow(user, weights[kTaste] * globals_.taste_unit,
                 weights[kItemBias] * globals_.taste_unit, row);
  const bool has_nearby = baseline_.has_nearby_effects();
  for (uint32_t item = 0; item < row.size(); ++item) {
    if (has_nearby)
      row[item] += weights[kItemNearby] * baseline_.NearbyEffect(Baseline::kItem, item, slice);
    row[item] *= shared.size * sizes_.Of(kItemAxis, item);
  }
}

Interval BlendedRule::IntervalOf(Index cell, double tensor, double coverage) const {
  const Forecast forecast = Foresee(cell, tensor);
  double reach = INFINITY;
  if (config_.loss == Loss::kLogistic) {
    reach = NormalQuantile(coverage) * kLogitScale * std::sqrt(forecast.baseline.variance);
  } else if (globals_.error_scale > 0) {
    reach = spread_.Quantile(coverage) * DeviationOf(cell, forecast);
    if (const double doubt = sizes_.DoubtOf(cell); doubt > 0) {
      reach += (std::abs(forecast.score) + reach) *
               std::expm1(NormalQuantile(coverage) * std::sqrt(doubt));
    }
  }
  return {PredictionOf(config_, forecast.size * (forecast.score - reach)),
          PredictionOf(config_, forecast.size * (forecast.score + reach))};
}

void BlendedRule::CompareItems(const Engine& /*engine*/, uint32_t item,
                               std::span<double> cosines) const {
  for (uint32_t other = 0; other < cosines.size(); ++other)
    cosines[other] = tastes_.Compare(item, other);
}

void BlendedRule::Prefetch(Index soon, Index later) const {
  baseline_.Prefetch(soon, later);
  traffic_.Prefetch(soon);
  sizes_.Prefetch(soon);
  tastes_.Prefetch(soon, later);
  lag_features_.Prefetch(soon);
  blend_.Prefetch(soon.user, later.user);
  spread_.Prefetch(soon);
}

void BlendedRule::GrowTo(Extent extent) {
  baseline_.GrowTo(extent);
  traffic_.GrowTo(extent);
  sizes_.GrowTo(extent);
  tastes_.GrowTo(extent);
  lag_features_.GrowTo(extent);
  blend_.GrowTo(extent.users);
  spread_.GrowTo(extent);
}

void BlendedRule::ForgetUser(uint32_t user) {
  baseline_.ForgetUser(user);
  traffic_.ForgetUser(user);
  sizes_.Forget(kUserAxis, user);
  tastes_.ForgetUser(user);
  lag_features_.ForgetUser(user);
  blend_.ForgetUser(user);
  spread_.Forget(kUserAxis, user);
}

void BlendedRule::ForgetItem(uint32_t item) {
  baseline_.ForgetItem(item);
  traffic_.ForgetItem(item);
  sizes_.Forget(kItemAxis, item);
  tastes_.ForgetItem(item);
  lag_features_.ForgetItem(item);
  spread_.Forget(kItemAxis, item);
}

void BlendedRule::KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses) {
  baseline_.KeepItems(is_kept, pauses);
  tastes_.KeepItems(is_kept, pauses);
}

size_t BlendedRule::MemoryBytes() const {
  return baseline_.MemoryBytes() + traffic_.MemoryBytes() + sizes_.MemoryBytes() +
         tastes_.MemoryBytes() + lag_features_.MemoryBytes() + blend_.MemoryBytes() +
         spread_.MemoryBytes();
}

size_t BlendedRule::BytesPerEvent() const {
  constexpr size_t kShareOfOwnBlend = 40;
  return PairTable::kBytesPerPair + 3 * sizeof(KeptEvent) + kShareOfOwnBlend;
}

void BlendedRule::Report(Statistics& statistics) const {
  const auto count = [](double number) {
    return static_cast<int64_t>(std::clamp(number, 0.0, 1e18));
  };
  statistics.changes_detected = count(globals_.changes);
  statistics.outliers_tamed = count(globals_.outliers);
}

void BlendedRule::Save(Encoder& out) const {
  out.Put(globals_);
  traffic_.Save(out);
  sizes_.Save(out);
  baseline_.Save(out);
  tastes_.Save(out);
  lag_features_.Save(out);
  blend_.Save(out);
  spread_.Save(out);
}

void BlendedRule::Load(Decoder& in, Extent extent) {
  globals_ = in.GetFinite<Globals>();
  traffic_.Load(in, extent);
  sizes_.Load(in, extent);
  baseline_.Load(in, extent);
  tastes_.Load(in, extent);
  lag_features_.Load(in, extent);
  blend_.Load(in, extent.users);
  spread_.Load(in, extent);
}

}  // namespace oteg
