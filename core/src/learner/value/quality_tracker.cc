#include "learner/value/quality_tracker.h"

#include <algorithm>

#include "learner/value/loss.h"

namespace oteg {
namespace {

constexpr double kRecentEvents = 1000;

// a x + b y
Losses Combine(double a, const Losses& x, double b, const Losses& y) {
  return {a * x.model + b * y.model, a * x.baseline + b * y.baseline,
          a * x.running_mean + b * y.running_mean};
}

}  // namespace

void QualityTracker::Record(Loss loss, int64_t step, Round round, double value) {
  // Under logistic loss the mean is Laplace's, since a mean of 0 or 1 has no finite loss.
  const double mean = loss == Loss::kLogistic
                          ? (totals_.mean_value * totals_.events + 1) / (totals_.events + 2)
                          : totals_.mean_value;
  const Losses losses = {LossOf(loss, round.prediction, value), LossOf(loss, round.baseline, value),
                         LossOf(loss, mean, value)};
  const double inverse_count = 1 / ++totals_.events;
  totals_.mean_value += (value - totals_.mean_value) * inverse_count;
  // The first loss shows only how far the values lie from zero, so the second replaces it.
  const double share = std::clamp(2 * inverse_count, 1 / kRecentEvents, 1.0);
  totals_.recent = Combine(1 - share, totals_.recent, share, losses);

  if (buckets_.empty() || buckets_.back().events >= totals_.bucket_size) {
    if (buckets_.size() == kMaxCurvePoints) {
      for (size_t at = 0; at < kMaxCurvePoints / 2; ++at) {
        const Bucket first = buckets_[2 * at];
        const Bucket second = buckets_[2 * at + 1];
        buckets_[at] = {first.events + second.events, second.last_step,
                        Combine(1, first.sums, 1, second.sums)};
      }
      buckets_.resize(kMaxCurvePoints / 2);
      totals_.bucket_size *= 2;
    }
    buckets_.emplace_back();
  }
  Bucket& last = buckets_.back();
  last = {last.events + 1, static_cast<double>(step), Combine(1, last.sums, 1, losses)};
}

void QualityTracker::Report(Statistics& statistics) const {
  if (totals_.events > 0) statistics.recent = totals_.recent;
  for (const Bucket& bucket : buckets_) {
    statistics.curve.push_back(
        {static_cast<int64_t>(bucket.last_step), Combine(1 / bucket.events, bucket.sums, 0, {})});
  }
}

void QualityTracker::Save(Encoder& out) const {
  out.Put(totals_);
  out.PutVector(buckets_);
}

void QualityTracker::Load(Decoder& in) {
  totals_ = in.GetFinite<Totals>();
  buckets_ = in.GetVector<Bucket>();
  const auto valid = [](const Bucket& bucket) {
    return bucket.events >= 1 && bucket.last_step >= 0 && bucket.last_step < 0x1p63;
  };
  in.Require(buckets_.size() <= kMaxCurvePoints && std::ranges::all_of(buckets_, valid),
             "the learning curve is invalid");
}

}  // namespace oteg
