#include "learner/ranking/ranker/ranker.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/portable_math.h"
#include "base/split_mix.h"

namespace oteg {
namespace {

// docs/accuracy.md says how these were chosen.
constexpr float kInputSpread = 0.4;
constexpr float kOutputSpread = 0.1;
constexpr float kFirstTagWeight = 0.5;
constexpr int kLessonsInStep = 2;
constexpr float kRate = 0.004;
constexpr float kLessonsAtFullRate = 5000;  // It then falls as 1 / sqrt(lessons).
constexpr float kLeastShareOfRate = 0.15;
constexpr float kMeanShare = 0.2;
constexpr float kSquareShare = 0.002;
constexpr float kAverageShare = 0.004;
constexpr float kFloor = 1e-4;
// An item is never thought less likely than e^-this of the best.
constexpr float kWidestGap = 20;

std::span<Hidden> HiddenBuffer(size_t rows) {
  thread_local std::vector<Hidden> buffer;
  if (buffer.size() < rows) buffer.resize(rows);
  return std::span(buffer).first(rows);
}

}  // namespace

Ranker::Ranker(uint64_t seed, bool hidden_layer) : state_(std::make_unique<AdamState>()) {
  RankerWeights& weights = state_->weights;
  SplitMix random(seed, 0);
  const auto fill = [&](Hidden& units, float spread) {
    for (float& unit : units) unit = spread * static_cast<float>(random.Uniform() - 0.5);
  };
  if (hidden_layer) {
    for (Hidden& units : weights.input) fill(units, kInputSpread);
    fill(weights.bias, kInputSpread);
    fill(weights.output, kOutputSpread);
  }
  // Tags may come only after much training, and must then add no noise.
  for (const Column column : kTagColumns) weights.input[column].fill(0);
  // Before it has learnt anything, it favours what is popular, came next for others, or shares
  // tags.
  weights.linear[kTagsOfAll] = kFirstTagWeight;
  weights.linear[kTrend + 2] = 1;
  weights.linear[kNextToFew] = 0.5;
  state_->average = weights;
}

void Ranker::Score(std::span<const FeatureRow> rows, std::span<float> scores) const {
  Forward(state_->average, rows, HiddenBuffer(rows.size()), scores);
}

void Ranker::Learn(std::span<const FeatureRow> rows, std::span<const float> offsets, float weight) {
  thread_local std::vector<float> errors;
  errors.resize(rows.size());
  const std::span<Hidden> hidden = HiddenBuffer(rows.size());
  Forward(state_->weights, rows, hidden, errors);
  for (size_t row = 0; row < rows.size(); ++row) errors[row] += offsets[row];
  ToSoftmaxErrors(errors, weight);
  Backward(state_->weights, rows, hidden, errors, state_->gradient);
  if (++lessons_ % kLessonsInStep != 0) return;

  const auto lessons = static_cast<float>(lessons_);
  const float steps = lessons / kLessonsInStep;
  const float share_of_rate = 1 / std::sqrt(1 + lessons / kLessonsAtFullRate);
  TakeAdamStep({.rate = kRate * std::max(kLeastShareOfRate, share_of_rate),
                .mean_share = kMeanShare,
                .square_share = std::max(kSquareShare, 1 / steps),
                .average_share = std::max(kAverageShare, 10 / (9 + steps)),
                .floor = kFloor},
               *state_);
}

void Ranker::Save(Encoder& out) const {
  out.Put(lessons_);
  out.Put(*state_);
}

void Ranker::Load(Decoder& in) {
  lessons_ = in.Get<uint64_t>();
  in.GetFiniteArray<AdamState, float>({state_.get(), 1});
}

void ToSoftmaxErrors(std::span<float> scores, float weight) {
  const float top = *std::ranges::max_element(scores);
  float sum = 0;
  for (float& score : scores) sum += score = Exp(std::max(score - top, -kWidestGap));
  for (float& score : scores) score *= weight / sum;
  scores[0] -= weight;
}

}  // namespace oteg
