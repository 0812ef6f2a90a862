#include "learner/learner.h"

#include "learner/value/loss.h"
#include "learner/value/value_learner.h"

namespace oteg {

std::unique_ptr<Learner> MakeLearner(const Axes& axes) {
  return std::make_unique<ValueLearner>(axes);
}

absl::Status CheckFeedback(const ModelConfig& config, const Event& event) {
  return CheckValueFeedback(config, event);
}

}  // namespace oteg
