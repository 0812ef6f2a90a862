#include "learner/ranking/features/sequence_factors.h"

#include <cmath>

#include "base/split_mix.h"

namespace oteg {
namespace {

using Vector = SequenceFactors::Vector;

constexpr float kFactorSpread = 0.1;
constexpr float kFactorRate = 0.11;
constexpr float kFirstSquares = 0.01;
// The accumulator stops here, so that a row never stops following the data.
constexpr float kMostSquares = 100;
// Rows are each other's gradients. With no limit, a firm order that changes can overflow them.
constexpr float kLongestRow = 8;
constexpr float kFactorDecay = 0.8;  // Of an item's part in the query, for each place back.
constexpr float kSmallestError = 0.003;

// In interleaved parts, so that it is vectorised with its order fixed.
float Dot(const Vector& x, const Vector& y) {
  std::array<float, 4> parts{};
  for (size_t first = 0; first < x.size(); first += parts.size()) {
    for (size_t at = 0; at < parts.size(); ++at) parts[at] += x[first + at] * y[first + at];
  }
  return (parts[0] + parts[1]) + (parts[2] + parts[3]);
}

// Never zero.
float LengthOf(const Vector& x) { return std::sqrt(Dot(x, x) + 1e-12F); }

void AddScaled(Vector& sum, float scale, const Vector& more) {
  const Vector copy = more;  // The compiler then knows that the two do not overlap.
  for (size_t at = 0; at < sum.size(); ++at) sum[at] += scale * copy[at];
}

// The newest item's part, such that the squares of all `count` parts sum to 1.
float FirstPart(size_t count) {
  float squares = 0;
  for (size_t place = 0; place < count; ++place)
    squares = 1 + kFactorDecay * kFactorDecay * squares;
  return count == 0 ? 0 : 1 / std::sqrt(squares);
}

}  // namespace

void SequenceFactors::Row::Step(const Vector& gradient, float mean_square, float scale) {
  squares = std::min(kMostSquares, squares + scale * scale * mean_square);
  AddScaled(factors, -scale * kFactorRate / std::sqrt(kFirstSquares + std::abs(squares)), gradient);
  if (const float square = Dot(factors, factors); square > kLongestRow * kLongestRow) {
    const float share = kLongestRow / std::sqrt(square);
    for (float& factor : factors) factor *= share;
  }
}

void SequenceFactors::AddItem(uint32_t item, uint64_t seed) {
  SplitMix random(seed);
  for (RowStore<Row>* side : {&sources_, &targets_}) {
    side->GrowTo(item + 1);
    Row& row = (*side)[item][0] = {};
    for (float& factor : row.factors) {
      factor = kFactorSpread * static_cast<float>(random.Uniform() - 0.5);
    }
  }
}

Vector SequenceFactors::ProfileOf(std::span<const uint32_t> items) const {
  for (const uint32_t item : items) PrefetchTarget(item);
  Vector sum{};
  for (const uint32_t item : items) AddScaled(sum, 1, targets_[item][0].factors);
  const float scale = 1 / LengthOf(sum);
  for (float& factor : sum) factor *= scale;
  return sum;
}

float SequenceFactors::CosineWith(const Vector& profile, uint32_t item) const {
  const Vector& factors = targets_[item][0].factors;
  return Dot(profile, factors) / LengthOf(factors);
}

SequenceFactors::Query SequenceFactors::QueryOf(std::span<const uint32_t> recent) const {
  Query query{};
  float part = FirstPart(recent.size());
  for (const uint32_t item : recent) {
    AddScaled(query.sum, part, sources_[item][0].factors);
    AddScaled(query.sum, part, targets_[item][0].factors);
    part *= kFactorDecay;
  }
  query.length = LengthOf(query.sum);
  if (recent.empty()) return query;
  const Vector& newest = targets_[recent[0]][0].factors;
  AddScaled(query.newest, 1 / LengthOf(newest), newest);
  return query;
}

SequenceFactors::Fit SequenceFactors::Predict(const Query& query, uint32_t item) const {
  const Vector& target = targets_[item][0].factors;
  const float product = Dot(query.sum, target);
  const float length = LengthOf(target);
  return {product, product / (length * query.length), Dot(query.newest, target) / length};
}

void SequenceFactors::Learn(std::span<const uint32_t> recent, const Query& query,
                            std::span<const uint32_t> items, std::span<const float> errors) {
  Vector back{};
  const float query_square = query.length * query.length / kRank;
  for (size_t row = 0; row < items.size(); ++row) {
    if (std::abs(errors[row]) < kSmallestError) continue;
    Row& target = targets_[items[row]][0];
    AddScaled(back, errors[row], target.factors);
    target.Step(query.sum, query_square, errors[row]);
  }
  const float back_square = Dot(back, back) / kRank;
  float part = FirstPart(recent.size());
  for (const uint32_t item : recent) {
    sources_[item][0].Step(back, back_square, part);
    targets_[item][0].Step(back, back_square, part);
    part *= kFactorDecay;
  }
}

void SequenceFactors::Save(Encoder& out) const {
  sources_.Save(out);
  targets_.Save(out);
}

void SequenceFactors::Load(Decoder& in, size_t items) {
  sources_.Load(in, items);
  targets_.Load(in, items);
}

}  // namespace oteg
