#include "learner/value/rule1/residual_rule.h"

#include <algorithm>
#include <cmath>

#include "learner/value/loss.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

// docs/accuracy.md says how these were chosen.
constexpr double kScaleForgetting = 2.5e-4;
constexpr double kSmallestScale = 1e-30;  // Below this the values are taken to be constant.
constexpr double kGainForgetting = 2e-4;
constexpr double kPriorGain = 0.5;
constexpr double kPriorGainWeight = 10;
constexpr double kLargestGain = 8;

// A residual counts for this many scales at most, unless others nearly as large came before it:
// one wild value does no harm, and rare clicks or a real jump are still learnt.
constexpr double kOutlierScales = 16;
constexpr double kReachGrowth = 4;
constexpr double kReachForgetting = 1e-4;
constexpr double kObservationsBeforeClipping = 20;

// In logits, an observation at p = 1/2 has this standard deviation.
constexpr double kLogisticScale = 2;
constexpr double kSmallestCurvature = 1e-6;

constexpr double kLargestScore = 10 * kMaxMagnitude;
constexpr double kRecentTargetRate = 1.0 / 32;

}  // namespace

ResidualRule::ResidualRule(const ModelConfig& config) : config_(config), baseline_(*config.d) {
  if (config.loss == Loss::kLogistic) {
    globals_.started = 1;
    globals_.scale = kLogisticScale;
  }
}

double ResidualRule::Score(double baseline, double tensor) const {
  return std::clamp(globals_.probe.offset() + baseline + globals_.tensor_weight * tensor,
                    -kLargestScore, kLargestScore);
}

double ResidualRule::Predict(Index cell, double tensor) const {
  return PredictionOf(config_, Score(baseline_.Predict(cell).value, tensor));
}

void ResidualRule::ScoreRow(uint32_t user, uint32_t slice, std::span<double> row) const {
  const double offset = globals_.probe.offset();
  for (double& score : row) score = offset + globals_.tensor_weight * score;
  baseline_.AddRow(user, slice, row);
}

ResidualRule::Observation ResidualRule::Observe(const Event& event, double score,
                                                double prediction) {
  if (config_.loss == Loss::kSquared) return {*ValueOf(config_.loss, event, prediction) - score};
  if (config_.loss == Loss::kLogistic) {
    const double curvature = std::max(kSmallestCurvature, prediction * (1 - prediction));
    return {(*ValueOf(config_.loss, event, prediction) - prediction) / curvature,
            kLogisticScale * kLogisticScale * curvature};
  }
  CurvatureProbe& probe = globals_.probe;
  if (event.value) {
    probe.ObserveError(*event.value - prediction);
    if (globals_.started == 0) return {*event.value - probe.offset()};
  }
  const double served = event.gradient ? event.served.value_or(prediction) : prediction;
  if (probe.searching()) {
    probe.Search(served, *event.gradient, config_.min_value.value_or(-kMaxMagnitude),
                 config_.max_value.value_or(kMaxMagnitude));
    return {0};
  }
  const double step = -probe.step_length() * GradientOf(config_.loss, event, prediction);
  const double residual = served - score + std::clamp(step, -kMaxMagnitude, kMaxMagnitude);
  if (event.gradient) probe.ObserveStep(residual);
  return {residual};
}

double ResidualRule::ClipOutlier(double residual) {
  if (config_.loss == Loss::kLogistic) return residual;
  if (globals_.observations > kObservationsBeforeClipping && globals_.scale > 0) {
    const double limit = std::max(kOutlierScales * globals_.scale, globals_.reach);
    residual = std::clamp(residual, -limit, limit);
    globals_.reach =
        std::max(globals_.reach * (1 - kReachForgetting), kReachGrowth * std::abs(residual));
  }
  return residual;
}

Round ResidualRule::Learn(Engine& engine, const EventContext& context, const Event& event) {
  const Index cell = context.cell;
  const Baseline::Estimate estimate = baseline_.Predict(cell);
  Round round{0, PredictionOf(config_, Score(estimate.value, 0))};
  std::optional<double> keep;
  engine.Learn(cell, [&](double tensor) -> LossDerivatives {
    const double used_tensor = context.has_new_id() ? 0 : tensor;
    const double score = Score(estimate.value, used_tensor);
    round.prediction = PredictionOf(config_, score);
    auto [residual, weight] = Observe(event, score, round.prediction);
    if (globals_.started == 0) {
      if (config_.loss == Loss::kSquared || !globals_.probe.searching()) {
        baseline_.SetLevel(residual, 0.5);
        globals_.recent_target = residual;
        globals_.started = 1;
      }
      return {0, 0};
    }
    residual = ClipOutlier(residual);
    const double scale = globals_.scale;
    const double term = globals_.tensor_weight * used_tensor;
    // The baseline's target is bounded, so that it and the tensor cannot drive each other apart.
    const double remainder = std::clamp(residual + term, -kLargestScore - estimate.value,
                                        kLargestScore - estimate.value);
    baseline_.Learn(cell, estimate, remainder, residual, weight, scale);
    Calibrate(remainder, used_tensor, weight);
    globals_.recent_target += kRecentTargetRate * std::min(1.0, weight) *
                              (estimate.value + remainder - globals_.recent_target);
    keep = globals_.detector.Observe(estimate.value + term, residual, weight, context.ids);
    if (scale == 0) return {0, 0};
    const double gradient = 2 * weight * (tensor - remainder / scale);
    return {std::clamp(gradient, -kLargestGradient, kLargestGradient), weight};
  });
  if (keep) Fade(engine, *keep, context.pauses);
  return round;
}

void ResidualRule::Calibrate(double remainder, double tensor, double weight) {
  double& scale = globals_.scale;
  if (scale > 0) {
    globals_.tensor_products += weight * tensor * std::clamp(remainder / scale, -1e9, 1e9) -
                                kGainForgetting * globals_.tensor_products;
    globals_.tensor_squares += weight * tensor * tensor - kGainForgetting * globals_.tensor_squares;
  }
  if (config_.loss != Loss::kLogistic) {
    // Early residuals are large, and fade as the cube of their share of the stream.
    const double share = std::max(kScaleForgetting, 3 / (++globals_.observations + 2));
    scale = std::sqrt(scale * scale + share * (remainder * remainder - scale * scale));
    if (scale < kSmallestScale) scale = 0;
  }
  const double gain = (globals_.tensor_products + kPriorGainWeight * kPriorGain) /
                      (globals_.tensor_squares + kPriorGainWeight);
  globals_.tensor_weight = std::clamp(gain, 0.0, kLargestGain) * scale;
}

void ResidualRule::Fade(Engine& engine, double keep, Pauses& pauses) {
  // After a large change, a step length found from gradients alone is likely to be wrong too.
  const bool has_probe = config_.loss == Loss::kAbsolute || config_.loss == Loss::kCustom;
  if (has_probe && globals_.probe.blind() && keep == 0) {
    globals_.probe.SearchAgain(globals_.recent_target);
    globals_.started = globals_.recent_target = globals_.scale = 0;
  }
  ++globals_.changes;
  engine.Fade(keep, pauses);
  baseline_.Fade(keep, pauses);
  baseline_.SetLevel(keep * baseline_.level() + (1 - keep) * globals_.recent_target, 10);
  globals_.observations = std::min(globals_.observations, kObservationsBeforeClipping / 2);
  globals_.reach = globals_.tensor_products = globals_.tensor_squares = globals_.tensor_weight = 0;
}

void ResidualRule::Report(Statistics& statistics) const {
  statistics.changes_detected = static_cast<int64_t>(std::clamp(globals_.changes, 0.0, 1e18));
}

void ResidualRule::Save(Encoder& out) const {
  out.Put(globals_);
  baseline_.Save(out);
}

void ResidualRule::Load(Decoder& in, Extent extent) {
  globals_ = in.GetFinite<Globals>();
  baseline_.Load(in, extent);
}

}  // namespace oteg
