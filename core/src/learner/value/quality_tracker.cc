#include "learner/value/quality_tracker.h"

#include <algorithm>

#include "learner/value/loss.h"

namespace oteg {
namespace {

constexpr double kRecentEvents = 1000;
constexpr double kLeastWeight = 1e-3;

// a x + b y
Losses Combine(double a, const Losses& x, double b, const Losses& y) {
  return {a * x.model + b * y.model, a * x.baseline + b * y.baseline,
          a * x.running_mean + b * y.running_mean};
}

}  // namespace

void QualityTracker::Record(Loss loss, int64_t step, Round round, double value) {
  const double weight = round.weight;
  if (weight < kLeastWeight) return;
  // Under logistic loss the mean is Laplace's, since a mean of 0 or 1 has no finite loss.
  const double mean = loss == Loss::kLogistic
                          ? (totals_.mean_value * totals_.events + 1) / (totals_.events + 2)
                          : totals_.mean_value;
  const Losses losses = {LossOf(loss, round.prediction, value), LossOf(loss, round.baseline, value),
                         LossOf(loss, mean, value)};
  const double inverse_count = 1 / (totals_.events += weight);
  totals_.mean_value += weight * (value - totals_.mean_value) * inverse_count;
  // The first loss shows only how far the values lie from zero, so the second replaces it.
  const double share = std::clamp(weight * 2 * inverse_count, weight / kRecentEvents, 1.0);
  totals_.recent = Combine(1 - share, totals_.recent, share, losses);
  curve_.Add(step, weight, {losses.model, losses.baseline, losses.running_mean}, totals_.stretch);
}

void QualityTracker::Report(Statistics& statistics) const {
  if (totals_.events > 0) statistics.recent = totals_.recent;
  curve_.ForEachPoint([&](int64_t step, const std::array<double, 3>& means) {
    statistics.curve.push_back({step, {means[0], means[1], means[2]}});
  });
}

void QualityTracker::Save(Encoder& out) const {
  out.Put(totals_);
  curve_.Save(out);
}

void QualityTracker::Load(Decoder& in) {
  totals_ = in.GetFinite<Totals>();
  curve_.Load(in);
}

}  // namespace oteg
