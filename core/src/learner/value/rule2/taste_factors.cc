#include "learner/value/rule2/taste_factors.h"

#include <cmath>

#include "axis/id_table.h"
#include "base/split_mix.h"

namespace oteg {
namespace {

constexpr size_t kFirstFactor = 2;
// Variances, in the caller's units.
constexpr float kBiasVariance = 0.2;
constexpr float kFactorVariance = 0.16;
constexpr float kTasteDrift = 1e-5;  // Regained at each step.
constexpr double kLeastTasteNoise = 0.05;
constexpr double kNoiseForgetting = 1e-3;
constexpr float kPriorMeanStep = 0.05 / 74;  // A random byte's standard deviation is 74.
constexpr float kLargestFactor = 100;
constexpr double kLeastKeptWeight = 0.01;
// Events kept: by one row, after which it only takes steps, and by all rows (200 MB).
constexpr size_t kMostKeptInRow = 2048;
constexpr size_t kMostKept = size_t{1} << 24;

constexpr TasteVector PriorPrecisions() {
  TasteVector precisions{};
  for (size_t at = 0; at < kTasteWidth; ++at)
    precisions[at] = 1 / (at < kFirstFactor ? kBiasVariance : kFactorVariance);
  return precisions;
}
constexpr TasteVector kPriorPrecisions = PriorPrecisions();

TasteVector FactorsOf(TasteVector means) {
  std::fill_n(means.begin(), kFirstFactor, 0);
  return means;
}

// In interleaved parts, so that it is vectorised.
double Dot(const TasteVector& x, const TasteVector& y) {
  std::array<float, 4> parts{};
  for (size_t first = 0; first < kTasteWidth; first += parts.size()) {
    for (size_t at = 0; at < parts.size(); ++at) parts[at] += x[first + at] * y[first + at];
  }
  return (parts[0] + parts[1]) + (parts[2] + parts[3]);
}

// A row is refitted, and given more room, whenever its count is a multiple of this power of two.
size_t StepAt(size_t count) { return std::max<size_t>(4, std::bit_floor(count) / 4); }

}  // namespace

const TasteVector& TasteFactors::MeansOf(Kind kind, uint32_t slot) const {
  static constexpr TasteVector kNone{};
  return slot == kNoSlot ? kNone : sides_[kind].rows[slot][0].means;
}

TasteFactors::Fit TasteFactors::Predict(Index cell) const {
  const TasteVector& user = MeansOf(kUsers, cell.user);
  const TasteVector& item = MeansOf(kItems, cell.item);
  return {Dot(FactorsOf(user), item), user[kUsers], item[kItems]};
}

void TasteFactors::AddRow(uint32_t user, double taste_weight, double bias_weight,
                          std::span<double> row) const {
  const TasteVector factors = FactorsOf(MeansOf(kUsers, user));
  double* next = row.data();
  for (const LargeVector<TasteRow>& chunk : sides_[kItems].rows.chunks()) {
    for (const TasteRow& item : chunk)
      *next++ += taste_weight * Dot(factors, item.means) + bias_weight * item.means[kItems];
  }
}

double TasteFactors::Compare(uint32_t item, uint32_t other) const {
  const TasteVector a = FactorsOf(MeansOf(kItems, item));
  const TasteVector b = FactorsOf(MeansOf(kItems, other));
  const double squares = Dot(a, a) * Dot(b, b);
  return squares > 0 && std::isfinite(squares) ? Dot(a, b) / std::sqrt(squares) : 0;
}

TasteVector TasteFactors::PriorMeans(Kind kind, uint32_t slot) const {
  if (kind == kItems) return {1};
  SplitMix random(seed_, uint64_t{slot} << 1);
  const auto bytes =
      std::bit_cast<std::array<int8_t, kTasteWidth>>(std::array{random.Next(), random.Next()});
  TasteVector means;
  for (size_t at = 0; at < kTasteWidth; ++at)
    means[at] = kPriorMeanStep * static_cast<float>(bytes[at]);
  means[kUsers] = 0;
  means[kItems] = 1;
  return means;
}

TasteRow& TasteFactors::StartedRow(Kind kind, uint32_t slot) {
  TasteRow& row = sides_[kind].rows[slot][0];
  if (row.means[1 - kind] != 0) return row;
  row.means = PriorMeans(kind, slot);
  for (size_t at = 0; at < kTasteWidth; ++at) row.variances[at] = 1 / kPriorPrecisions[at];
  row.variances[1 - kind] = 0;
  return row;
}

bool TasteFactors::Keep(Kind kind, uint32_t slot, KeptEvent event) {
  std::vector<KeptEvent>& events = sides_[kind].events[slot];
  if (events.size() >= kMostKeptInRow) return false;
  const size_t step = StepAt(events.size());
  events.reserve((events.size() | (step - 1)) + 1);
  events.push_back(event);
  ++kept_;
  if ((events.size() & (step - 1)) != 0) return true;
  TasteRow& row = sides_[kind].rows[slot][0];
  FitRow(events, sides_[1 - kind].rows, static_cast<float>(1 / noise_), PriorMeans(kind, slot),
         kPriorPrecisions, 1 - kind, row);
  for (float& mean : row.means) mean = std::min(kLargestFactor, std::max(-kLargestFactor, mean));
  return true;
}

void TasteFactors::Step(TasteRow& user, TasteRow& item, double target, double weight) {
  const std::array<TasteRow, 2> old = {user, item};
  TasteVector by_user;
  TasteVector by_item;
  for (size_t at = 0; at < kTasteWidth; ++at) {
    by_user[at] = item.means[at] * item.means[at] + item.variances[at];
    by_item[at] = user.means[at] * user.means[at];
  }
  const double error = target - Dot(user.means, item.means);
  const double gain =
      weight /
      (noise_ + weight * std::abs(Dot(user.variances, by_user) + Dot(item.variances, by_item)));
  for (const Kind kind : {kUsers, kItems}) {
    TasteRow& row = kind == kUsers ? user : item;
    for (size_t at = 0; at < kTasteWidth; ++at) {
      const float pull = old[kind].variances[at] * old[1 - kind].means[at];
      row.means[at] = old[kind].means[at] + static_cast<float>(gain * error) * pull;
      row.variances[at] =
          old[kind].variances[at] - static_cast<float>(gain) * pull * pull + kTasteDrift;
    }
    row.variances[1 - kind] = 0;
  }
  const double seen = std::min(100.0, error * error * gain * noise_);
  noise_ = std::max(kLeastTasteNoise,
                    noise_ + std::min(1.0, weight) * kNoiseForgetting * (seen - noise_));
}

void TasteFactors::Learn(Index cell, double target, double weight) {
  Step(StartedRow(kUsers, cell.user), StartedRow(kItems, cell.item), target, weight);
  if (kept_ >= kMostKept || weight < kLeastKeptWeight) return;
  KeptEvent event = {cell.item, static_cast<float>(target), static_cast<float>(weight)};
  // An item keeps only events that their user keeps too, so that ForgetUser can find them.
  if (!Keep(kUsers, cell.user, event)) return;
  event.other = cell.user;
  Keep(kItems, cell.item, event);
}

void TasteFactors::Prefetch(Index soon, Index later) const {
  for (const Kind kind : {kUsers, kItems}) {
    const Side& side = sides_[kind];
    const uint32_t slot = kind == kUsers ? soon.user : soon.item;
    PrefetchLine(&side.rows[slot][0].means);
    PrefetchLine(&side.rows[slot][0].variances);
    PrefetchLine(side.events[slot].data() + side.events[slot].size());
    PrefetchLine(&side.events[kind == kUsers ? later.user : later.item]);
  }
}

void TasteFactors::GrowTo(Extent extent) {
  for (const auto& [kind, size] : {std::pair(kUsers, extent.users), {kItems, extent.items}}) {
    sides_[kind].rows.GrowTo(size);
    sides_[kind].events.resize(sides_[kind].rows.size());
  }
}

void TasteFactors::Erase(Kind kind, uint32_t slot, absl::FunctionRef<bool(uint32_t)> is_gone) {
  std::vector<KeptEvent>& events = sides_[kind].events[slot];
  kept_ -= std::erase_if(events, [&](const KeptEvent& event) { return is_gone(event.other); });
  if (2 * events.size() < events.capacity()) events.shrink_to_fit();
}

void TasteFactors::ForgetUser(uint32_t user) {
  for (const KeptEvent& event : sides_[kUsers].events[user]) {
    Erase(kItems, event.other, [user](uint32_t other) { return other == user; });
  }
  Erase(kUsers, user, [](uint32_t /*item*/) { return true; });
  sides_[kUsers].rows[user][0] = {};
}

void TasteFactors::ForgetItem(uint32_t item) {
  Erase(kItems, item, [](uint32_t /*user*/) { return true; });
  sides_[kItems].rows[item][0] = {};
}

void TasteFactors::KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses) {
  for (uint32_t user = 0; user < sides_[kUsers].events.size(); ++user) {
    Erase(kUsers, user, [&](uint32_t item) { return !is_kept(item); });
    pauses.AfterRow();
  }
}

void TasteFactors::Clear(Pauses& pauses) {
  for (Side& side : sides_) {
    side.rows.Zero(pauses);
    for (std::vector<KeptEvent>& events : side.events) {
      kept_ -= std::exchange(events, {}).size();
      pauses.AfterRow();
    }
  }
  noise_ = 1;
}

size_t TasteFactors::MemoryBytes() const {
  constexpr size_t kRowBytes = sizeof(TasteRow) + sizeof(std::vector<KeptEvent>) +
                               kAllocationOverheadBytes + 2 * sizeof(KeptEvent);
  return (sides_[kUsers].rows.size() + sides_[kItems].rows.size()) * kRowBytes +
         kept_ * sizeof(KeptEvent) * 9 / 8;
}

void TasteFactors::Save(Encoder& out) const {
  out.Put(noise_);
  for (const Side& side : sides_) {
    side.rows.Save(out);
    for (const std::vector<KeptEvent>& events : side.events) out.PutVector(events);
  }
}

void TasteFactors::Load(Decoder& in, Extent extent) {
  noise_ = in.GetFinite<double>();
  const std::array sizes = {extent.users, extent.items};
  for (const Kind kind : {kUsers, kItems}) {
    sides_[kind].rows.Load(in, sizes[kind]);
    if (!in.ok()) return;
    const auto is_sound = [&](const KeptEvent& event) {
      return event.other < sizes[1 - kind] && std::isfinite(event.target) && event.weight >= 0 &&
             std::isfinite(event.weight);
    };
    sides_[kind].events.resize(sizes[kind]);
    for (std::vector<KeptEvent>& events : sides_[kind].events) {
      events = in.GetVector<KeptEvent>();
      in.Require(std::ranges::all_of(events, is_sound), "a kept event is invalid");
      kept_ += events.size();
    }
  }
}

}  // namespace oteg
