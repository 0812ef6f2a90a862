#include "learner/learner.h"

#include "learner/ranking/ranking_learner.h"
#include "learner/value/loss.h"
#include "learner/value/value_learner.h"

namespace oteg {

std::unique_ptr<Learner> MakeLearner(const Axes& axes) {
  if (axes.config.loss == Loss::kRanking) return std::make_unique<RankingLearner>(axes);
  return std::make_unique<ValueLearner>(axes);
}

absl::Status CheckFeedback(const ModelConfig& config, const Event& event) {
  return config.loss == Loss::kRanking ? CheckRankingFeedback(event)
                                       : CheckValueFeedback(config, event);
}

}  // namespace oteg
