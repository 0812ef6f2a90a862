#include "learner/ranking/ranker/ranker.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/portable_math.h"
#include "base/split_mix.h"

namespace oteg {
namespace {

// docs/accuracy.md says how these were chosen.
constexpr float kInputSpread = 0.4;
constexpr float kOutputSpread = 0.1;
constexpr float kLeastSlope = 0.02;  // Of a column that rises or falls.
constexpr float kLeastShareOfRate = 0.15;
constexpr float kMeanShare = 0.2;
constexpr float kSquareShare = 0.002;
constexpr float kFloor = 1e-4;
// An item is never thought less likely than e^-this of the best.
constexpr float kWidestGap = 20;

std::span<Hidden> HiddenBuffer(size_t rows) {
  thread_local std::vector<Hidden> buffer;
  if (buffer.size() < rows) buffer.resize(rows);
  return std::span(buffer).first(rows);
}

// Calls visit(weights) for each of Adam's five sets.
void ForEachSet(auto& state, const auto& visit) {
  for (auto* set : {&state.weights, &state.gradient, &state.mean, &state.square, &state.average}) {
    visit(*set);
  }
}

}  // namespace

Ranker::Ranker(uint64_t seed, const Slopes& slopes, const FeatureRow& first,
               ColumnSet random_inputs)
    : slopes_(slopes), state_(std::make_unique<AdamState>()) {
  RankerWeights& weights = state_->weights;
  SplitMix random(seed, 0);
  const auto fill = [&](Hidden& units, float spread) {
    for (float& unit : units) unit = spread * static_cast<float>(random.Uniform() - 0.5);
  };
  ColumnSet used = random_inputs;
  for (size_t column = 0; column < kColumns; ++column) {
    if (random_inputs[column]) fill(weights.input[column], kInputSpread);
    if (first[column] != 0) used.set(column);
  }
  fill(weights.bias, kInputSpread);
  fill(weights.output, kOutputSpread);
  weights.linear = first;
  Use(used);
  KeepSlopes(weights);
  state_->average = weights;
}

void Ranker::SilenceHiddenLayer() { state_->weights.output = state_->average.output = {}; }

void Ranker::DropHiddenLayer() {
  ForEachSet(*state_, [](RankerWeights& weights) { weights = {.linear = weights.linear}; });
}

void Ranker::Use(ColumnSet columns) {
  columns_.clear();
  for (size_t column = 0; column < kColumns; ++column) {
    if (columns[column] && slopes_[column] != Slope::kFlat) used_.set(column);
    if (used_[column]) columns_.push_back(column);
  }
}

// Even units raise the score, and odd ones lower it.
void Ranker::KeepSlopes(RankerWeights& weights) const {
  if (std::ranges::count(slopes_, Slope::kFree) == kColumns) return;
  const auto keep_signs = [](Hidden& units, float sign) {
    for (size_t at = 0; at < units.size(); ++at) {
      if ((at % 2 == 0 ? sign : -sign) * units[at] < 0) units[at] = 0;
    }
  };
  keep_signs(weights.output, 1);
  for (size_t column = 0; column < kColumns; ++column) {
    if (!used_[column] || slopes_[column] == Slope::kFree) continue;
    const float sign = slopes_[column] == Slope::kRising ? 1 : -1;
    weights.linear[column] = sign * std::max(kLeastSlope, sign * weights.linear[column]);
    keep_signs(weights.input[column], sign);
  }
}

void Ranker::Score(std::span<const FeatureRow> rows, std::span<float> scores) const {
  Forward(state_->average, columns_, rows, HiddenBuffer(rows.size()), scores);
}

Ranker::Outcome Ranker::Learn(std::span<const FeatureRow> rows, std::span<const float> offsets,
                              float weight, const Schedule& schedule) {
  const size_t columns_before = columns_.size();
  float loss = 0;
  Learn(rows, schedule, [&](std::span<float> errors) {
    for (size_t row = 0; row < rows.size(); ++row) errors[row] += offsets[row];
    ToSoftmaxErrors(errors, weight);
    loss = -Log(std::max(1e-6F, 1 + errors[0] / weight));
  });
  return {loss, columns_.size() > columns_before};
}

void Ranker::Learn(std::span<const FeatureRow> rows, const Schedule& schedule,
                   absl::FunctionRef<void(std::span<float>)> to_errors) {
  FeatureRow sizes{};
  for (const FeatureRow& row : rows) {
    for (size_t column = 0; column < kColumns; ++column) sizes[column] += std::abs(row[column]);
  }
  ColumnSet present;
  for (size_t column = 0; column < kColumns; ++column) present[column] = sizes[column] != 0;
  Use(present);

  thread_local std::vector<float> errors;
  errors.resize(rows.size());
  const std::span<Hidden> hidden = HiddenBuffer(rows.size());
  Forward(state_->weights, columns_, rows, hidden, errors);
  to_errors(errors);
  Backward(state_->weights, columns_, rows, hidden, errors, state_->gradient);
  for (size_t column = 0; column < kColumns; ++column) {
    if (!used_[column]) state_->gradient.linear[column] = 0;
  }
  if (++examples_ % schedule.examples_in_step != 0) return;

  const auto examples = static_cast<float>(examples_);
  const float steps = examples / static_cast<float>(schedule.examples_in_step);
  const float share_of_rate = 1 / std::sqrt(1 + examples / schedule.examples_at_full_rate);
  TakeAdamStep({.rate = schedule.rate * std::max(kLeastShareOfRate, share_of_rate),
                .mean_share = kMeanShare,
                .square_share = std::max(kSquareShare, 1 / steps),
                .average_share = std::max(schedule.average_share, 10 / (9 + steps)),
                .floor = kFloor},
               *state_);
  KeepSlopes(state_->weights);
  KeepSlopes(state_->average);
}

void Ranker::Save(Encoder& out) const {
  out.Put(examples_);
  out.PutVector(columns_);
  ForEachSet(*state_, [&](const RankerWeights& weights) {
    for (const uint8_t column : columns_) out.Put(weights.linear[column]);
    for (const uint8_t column : columns_) out.Put(weights.input[column]);
    out.Put(weights.bias);
    out.Put(weights.output);
  });
}

void Ranker::Load(Decoder& in, int format) {
  examples_ = in.Get<uint64_t>();
  std::vector<uint8_t> stored(kFormat2Columns);
  std::iota(stored.begin(), stored.end(), 0);
  if (format > 2) stored = in.GetVector<uint8_t>();
  ColumnSet columns;
  for (const uint8_t column : stored) {
    if (!in.Require(column < kColumns, "the ranker has an unknown feature")) return;
    columns.set(column);
  }
  *state_ = {};
  used_.reset();
  Use(columns);
  ForEachSet(*state_, [&](RankerWeights& weights) {
    for (const uint8_t column : stored) weights.linear[column] = in.GetFinite<float, float>();
    for (const uint8_t column : stored) weights.input[column] = in.GetFinite<Hidden, float>();
    weights.bias = in.GetFinite<Hidden, float>();
    weights.output = in.GetFinite<Hidden, float>();
  });
}

void ToSoftmaxErrors(std::span<float> scores, float weight) {
  const float top = *std::ranges::max_element(scores);
  float sum = 0;
  for (float& score : scores) sum += score = Exp(std::max(score - top, -kWidestGap));
  for (float& score : scores) score *= weight / sum;
  scores[0] -= weight;
}

}  // namespace oteg
