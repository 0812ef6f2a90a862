#include "learner/value/loss.h"

#include <algorithm>
#include <cmath>

#include "base/checks.h"

namespace oteg {
namespace {

absl::Status CheckWithin(std::string_view field, std::optional<double> number, double low,
                         double high, std::string_view reason) {
  if (!number || (*number >= low && *number <= high)) return absl::OkStatus();
  return Invalid("{} = {}: must be from {:g} to {:g} {}", field, *number, low, high, reason);
}

// A value is checked before it is journaled, so against every prediction that it could meet.
absl::Status CheckLipschitz(const ModelConfig& config, const Event& event) {
  if (!config.lipschitz) return absl::OkStatus();
  double largest = 0;
  for (const double score : {-1, 1}) {
    largest =
        std::max(largest, std::abs(GradientOf(config.loss, event, PredictionOf(config, score))));
  }
  if (largest <= *config.lipschitz) return absl::OkStatus();
  if (event.gradient) {
    return Invalid("gradient = {}: must be at most lipschitz = {} in size", *event.gradient,
                   *config.lipschitz);
  }
  return Invalid("value = {}: its gradient can reach {}, which is over lipschitz = {}",
                 *event.value, largest, *config.lipschitz);
}

}  // namespace

double PredictionOf(const ModelConfig& config, double score) {
  if (config.loss == Loss::kLogistic) return 1 / (1 + std::exp(-score));
  if (config.raw) return score;
  return std::clamp(score, config.min_value.value_or(-kMaxMagnitude),
                    config.max_value.value_or(kMaxMagnitude));
}

double GradientOf(Loss loss, const Event& event, double prediction) {
  if (event.gradient) return *event.gradient;
  const double error = prediction - *event.value;
  if (loss == Loss::kAbsolute) return error == 0 ? 0 : std::copysign(1.0, error);
  return loss == Loss::kLogistic ? error : 2 * error;
}

std::optional<double> ValueOf(Loss loss, const Event& event, double prediction) {
  if (loss != Loss::kSquared && loss != Loss::kLogistic) return event.value;
  // A value goes by way of its gradient, so that the two give the same bits.
  const double gradient = GradientOf(loss, event, prediction);
  const double served = event.gradient ? event.served.value_or(prediction) : prediction;
  return loss == Loss::kSquared ? served - gradient / 2 : std::clamp(served - gradient, 0.0, 1.0);
}

double LossOf(Loss loss, double prediction, double value) {
  if (loss == Loss::kAbsolute) return std::abs(prediction - value);
  if (loss == Loss::kSquared) return (prediction - value) * (prediction - value);
  const double probability = std::clamp(prediction, 1e-9, 1 - 1e-9);
  return -value * std::log(probability) - (1 - value) * std::log1p(-probability);
}

absl::Status CheckValueFeedback(const ModelConfig& config, const Event& event) {
  if (event.gradient.has_value() == event.value.has_value()) {
    return Invalid("gradient and value are both {}: set exactly one",
                   event.value ? "set" : "missing");
  }
  OTEG_RETURN_IF_ERROR(CheckNumber("gradient", event.gradient));
  OTEG_RETURN_IF_ERROR(CheckNumber("value", event.value));
  OTEG_RETURN_IF_ERROR(CheckNumber("served", event.served));
  if (config.loss == Loss::kCustom && event.value) {
    return Invalid("value = {}: a model with a custom loss takes only gradients", *event.value);
  }
  if (config.loss == Loss::kLogistic) {
    constexpr std::string_view kReason = "under logistic loss";
    OTEG_RETURN_IF_ERROR(CheckWithin("value", event.value, 0, 1, kReason));
    OTEG_RETURN_IF_ERROR(CheckWithin("served", event.served, 0, 1, kReason));
    OTEG_RETURN_IF_ERROR(CheckWithin("gradient", event.gradient, -1, 1, kReason));
  }
  OTEG_RETURN_IF_ERROR(CheckLipschitz(config, event));
  return CheckWithin("value", event.value, config.min_value.value_or(-kMaxMagnitude),
                     config.max_value.value_or(kMaxMagnitude), "(min_value and max_value)");
}

}  // namespace oteg
