#include "learner/ranking/ranker/training_sample.h"

#include <algorithm>
#include <cmath>

namespace oteg {
namespace {

constexpr double kEventsAtFullChance = 50'000;
constexpr double kEventsOfOldRanker = 250'000;  // From here on the chance falls twice as fast.
constexpr double kLeastChance = 0.03;
// In examples.
constexpr double kRecentExamples = 200;
constexpr double kUsualExamples = 4000;
// A change is a recent loss that is this many of one example's standard deviations above the usual.
constexpr double kChangeInDeviations = 0.4;

}  // namespace

double TrainingSample::chance() const {
  const auto share_after = [this](double events) { return events / std::max(events, state_.age); };
  return std::max(kLeastChance, share_after(kEventsAtFullChance) * share_after(kEventsOfOldRanker));
}

void TrainingSample::Note(Ranker::Outcome outcome) {
  auto& [age, examples, recent_loss, usual_loss, variance] = state_;
  const double share = 1 / std::clamp(++examples, 1.0, kUsualExamples);
  const double excess = outcome.loss - usual_loss;
  usual_loss += share * excess;
  variance += share * (excess * excess - variance);
  recent_loss += std::max(share, 1 / kRecentExamples) * (outcome.loss - recent_loss);
  const bool changed = recent_loss - usual_loss > kChangeInDeviations * std::sqrt(variance);
  if (changed || outcome.new_feature) age = std::min(age, kEventsAtFullChance);
  if (changed) examples = 0;
}

}  // namespace oteg
