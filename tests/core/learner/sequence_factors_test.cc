#include "learner/ranking/features/sequence_factors.h"

#include <gtest/gtest.h>

#include "learner/ranking/ranker/ranker.h"
#include "support/streams.h"

namespace oteg {
namespace {

// Six items are taken in a firm order, by heavy events, and the order keeps changing.
TEST(SequenceFactors, StayFiniteAndKeepLearningWhenAFirmOrderKeepsChanging) {
  constexpr uint32_t kCycle = 6;
  constexpr int kSteps = 300'000;
  constexpr int kStepsInOrder = 20'000;
  SequenceFactors factors;
  for (uint32_t item = 0; item < kCycle; ++item) factors.AddItem(item, item + 1);
  Random random(1);
  std::vector<uint32_t> recent = {0};
  int hits = 0;
  for (int step = 0; step < kSteps; ++step) {
    const uint32_t next = random.Uniform() < 0.98
                              ? recent[0] + 1 + step / kStepsInOrder % (kCycle - 1)
                              : random.Below(kCycle);
    const SequenceFactors::Query query = factors.QueryOf(recent);
    ASSERT_LT(query.length, 100) << step;
    std::vector<uint32_t> items = {next % kCycle};
    while (items.size() < 16) items.push_back((next + 1 + random.Below(kCycle - 1)) % kCycle);
    std::vector<float> errors(items.size());
    for (size_t at = 0; at < items.size(); ++at)
      errors[at] = std::clamp(factors.Predict(query, items[at]).product, -20.0F, 20.0F);
    if (step >= kSteps - kStepsInOrder && std::ranges::max_element(errors) == errors.begin())
      ++hits;
    ToSoftmaxErrors(errors, 3);
    factors.Learn(recent, query, items, errors);
    std::erase(recent, items[0]);
    recent.insert(recent.begin(), items[0]);
  }
  EXPECT_GT(hits, 0.9 * kStepsInOrder);
}

}  // namespace
}  // namespace oteg
