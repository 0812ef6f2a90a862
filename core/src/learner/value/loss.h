// The built-in losses. A score is a prediction before its link: the logit under logistic loss.
#pragma once

#include <optional>

#include "oteg/config.h"
#include "oteg/event.h"

namespace oteg {

// The prediction for a score: through the link, then into the model's range unless it is raw.
double PredictionOf(const ModelConfig& config, double score);

// The event's gradient, or that of the loss at `prediction` if the event has a value.
double GradientOf(Loss loss, const Event& event, double prediction);

// What was observed, if the event says so or its gradient gives it away.
std::optional<double> ValueOf(Loss loss, const Event& event, double prediction);

// `loss` is not kCustom.
double LossOf(Loss loss, double prediction, double value);

// Checks the numbers in an event against the loss and the range.
absl::Status CheckValueFeedback(const ModelConfig& config, const Event& event);

}  // namespace oteg
