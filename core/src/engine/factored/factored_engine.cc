#include "engine/factored/factored_engine.h"

#include <algorithm>
#include <cmath>

#include "base/split_mix.h"

namespace oteg {
namespace {

// In units of the residual's scale. docs/accuracy.md says how these were chosen.
constexpr double kPriorVariance = 0.125;  // On faces 0 and 1; it falls as 1 / sqrt(f).
constexpr double kDrift = 1e-4;           // Of the prior variance, regained at each step.
constexpr double kStartingSpread = 0.2;   // Of the prior's standard deviation.
constexpr double kNoiseVariance = 0.3;
// A diagonal filter overrates its own uncertainty, so variances shrink a little faster.
constexpr double kExtraShrink = 1.4;

size_t FaceOf(size_t component) { return (component + 1) / 2; }

// Uniform, with mean 0 and variance 1.
double NextStandard(SplitMix& random) { return std::sqrt(12.0) * (random.Uniform() - 0.5); }

}  // namespace

FactoredEngine::FactoredEngine(const EngineOptions& options)
    : shape_{static_cast<size_t>(options.d),
             (options.rank + kFactorAlignment - 1) / kFactorAlignment * kFactorAlignment},
      roots_(shape_.depth),
      seed_(options.seed),
      beta_(options.beta),
      prior_(shape_.depth * shape_.width),
      drift_(prior_.size()),
      users_{RowStore<float>(prior_.size()), RowStore<float>(prior_.size())},
      items_(users_) {
  for (size_t component = 0; component < shape_.depth; ++component) {
    const double variance = kPriorVariance / std::sqrt(std::max<size_t>(1, FaceOf(component)));
    std::fill_n(&prior_[component * shape_.width], options.rank, variance);
    std::fill_n(&drift_[component * shape_.width], options.rank, kDrift * variance);
  }
}

const float* FactoredEngine::Phases(uint32_t slice) const {
  thread_local std::vector<float> phases;
  phases.resize(shape_.depth + 1);
  phases[0] = 1;
  size_t power = 0;
  for (size_t f = 1; f < roots_.kept_faces(); ++f) {
    power += slice;
    if (power >= shape_.depth) power -= shape_.depth;
    phases[2 * f - 1] = static_cast<float>(roots_[power].real());
    phases[2 * f] = static_cast<float>(roots_[power].imag());
  }
  return phases.data();
}

std::span<const float> FactoredEngine::Query(uint32_t user, uint32_t slice) const {
  thread_local std::vector<float> query;
  query.resize(prior_.size());
  RotateRow(shape_, Phases(slice), true, users_.means[user].data(), query.data());
  return query;
}

double FactoredEngine::Predict(Index cell) const {
  double prediction = 0;
  DotRows(Query(cell.user, cell.slice), items_.means[cell.item], &prediction);
  return prediction;
}

void FactoredEngine::PredictRow(uint32_t user, uint32_t slice, std::span<double> items,
                                const Cancellation& /*cancellation*/) const {
  const std::span<const float> query = Query(user, slice);
  for (const LargeVector<float>& chunk : items_.means.chunks()) {
    DotRows(query, chunk, items.data());
    items = items.subspan(chunk.size() / query.size());
  }
}

void FactoredEngine::PredictSome(uint32_t user, uint32_t slice, std::span<const uint32_t> items,
                                 std::span<double> out) const {
  const std::span<const float> query = Query(user, slice);
  for (size_t at = 0; at < items.size(); ++at) {
    out[at] = 0;
    if (items[at] < items_.means.size()) DotRows(query, items_.means[items[at]], &out[at]);
  }
}

void FactoredEngine::CompareItems(uint32_t item, std::span<double> cosines) const {
  const auto dot = [this](size_t a, size_t b) {
    double product = 0;
    DotRows(items_.means[a], items_.means[b], &product);
    return product;
  };
  const double own_square = dot(item, item);
  for (size_t other = 0; other < cosines.size(); ++other) {
    const double squares = own_square * dot(other, other);
    cosines[other] =
        squares > 0 && std::isfinite(squares) ? dot(item, other) / std::sqrt(squares) : 0;
  }
}

// The predicted face is P - N = 2 P(i, m + j), and the inverse transform carries multiplicity / d.
EmbeddingEntries FactoredEngine::Embedding(const Cancellation& /*cancellation*/) const {
  const auto factor = [this](size_t row, size_t f, size_t column) {
    const size_t users = users_.means.size();
    const std::span<const float> means =
        row < users ? users_.means[row] : items_.means[row - users];
    const size_t at = (f == 0 ? 0 : 2 * f - 1) * shape_.width + column;
    return Complex(means[at], roots_.IsReal(f) ? 0 : means[at + shape_.width]);
  };
  return [this, factor](size_t a, size_t b, size_t f) {
    Complex entry = 0;
    for (size_t column = 0; column < shape_.width; ++column) {
      entry += factor(a, f, column) * std::conj(factor(b, f, column));
    }
    return static_cast<double>(shape_.depth) / (2 * roots_.Multiplicity(f)) * entry;
  };
}

void FactoredEngine::Prefetch(Index cell) const {
  oteg::Prefetch(users_.means[cell.user]);
  oteg::Prefetch(users_.variances[cell.user]);
  oteg::Prefetch(items_.means[cell.item]);
  oteg::Prefetch(items_.variances[cell.item]);
}

void FactoredEngine::Learn(Index cell, absl::FunctionRef<LossDerivatives(double)> teacher) {
  StepRows(shape_, Phases(cell.slice), drift_.data(), users_.Row(cell.user), items_.Row(cell.item),
           [&](float prediction, float spread) {
             const LossDerivatives loss = teacher(prediction);
             const double inverse = 1 / (kNoiseVariance + loss.weight * spread);
             return FactorStep{static_cast<float>(-loss.gradient / 2 * inverse),
                               static_cast<float>(kExtraShrink * loss.weight * inverse)};
           });
  if (beta_.empty()) return;
  CapNorm(users_.means[cell.user]);
  CapNorm(items_.means[cell.item]);
}

void FactoredEngine::CapNorm(std::span<float> row) const {
  for (size_t f = 0; f < roots_.kept_faces(); ++f) {
    const std::span<float> face = row.first((roots_.IsReal(f) ? 1 : 2) * shape_.width);
    row = row.subspan(face.size());
    // The row's diagonal entry in Embedding().
    double diagonal = 0;
    for (const double factor : face) diagonal += factor * factor;
    diagonal *= static_cast<double>(shape_.depth) / (2 * roots_.Multiplicity(f));
    if (diagonal <= beta_[f]) continue;
    for (float& factor : face) factor *= static_cast<float>(std::sqrt(beta_[f] / diagonal));
  }
}

// A prediction is a product of two rows, so each retains sqrt(keep).
void FactoredEngine::Renew(Side& side, size_t row, uint64_t seed, double keep) {
  const FactorRow factors = side.Row(row);
  SplitMix random(seed_, seed);
  const double old_share = std::sqrt(keep);
  for (size_t at = 0; at < prior_.size(); ++at) {
    const double fresh = (1 - keep) * prior_[at];
    factors.means[at] = static_cast<float>(
        old_share * factors.means[at] + kStartingSpread * std::sqrt(fresh) * NextStandard(random));
    factors.variances[at] = static_cast<float>(keep * factors.variances[at] + fresh);
  }
}

void FactoredEngine::AddRow(Side& side, size_t row, uint64_t seed) {
  side.means.GrowTo(row + 1);
  side.variances.GrowTo(row + 1);
  Renew(side, row, seed, 0);
}

void FactoredEngine::AddUser(uint32_t user, uint64_t seed) { AddRow(users_, user, seed); }

void FactoredEngine::AddItem(uint32_t item, uint64_t seed) { AddRow(items_, item, ~seed); }

void FactoredEngine::ForgetUser(uint32_t user) {
  std::ranges::fill(users_.means[user], 0);
  std::ranges::fill(users_.variances[user], 0);
}

void FactoredEngine::ReserveItem(uint32_t item) {
  items_.means.GrowTo(item + 1);
  items_.variances.GrowTo(item + 1);
}

void FactoredEngine::ForgetItem(uint32_t item) {
  std::ranges::fill(items_.means[item], 0);
  std::ranges::fill(items_.variances[item], 0);
}

void FactoredEngine::Fade(double keep, Pauses& pauses) {
  SplitMix seeds(0);
  for (Side* side : {&users_, &items_}) {
    for (size_t row = 0; row < side->means.size(); ++row) {
      const bool forgotten = side->variances[row][0] == 0;
      if (!forgotten) Renew(*side, row, seeds.Next(), keep);
      pauses.AfterRow();
    }
  }
}

size_t FactoredEngine::MemoryBytes() const {
  return 2 * (users_.means.MemoryBytes() + items_.means.MemoryBytes());
}

void FactoredEngine::Save(Encoder& out) const {
  for (const Side* side : {&users_, &items_}) {
    side->means.Save(out);
    side->variances.Save(out);
  }
}

void FactoredEngine::Load(Decoder& in, Extent extent) {
  users_.means.Load(in, extent.users);
  users_.variances.Load(in, extent.users);
  items_.means.Load(in, extent.items);
  items_.variances.Load(in, extent.items);
}

}  // namespace oteg
