#include "learner/ranking/features/number_features.h"

#include <cmath>

#include "base/split_mix.h"

namespace oteg {
namespace {

constexpr size_t kSampledItems = 256;
constexpr float kUsualDecay = 0.8;  // Of a recent item's part, for each place back.
constexpr float kNearGap = 0.2;

}  // namespace

void NumberRanks::ForEachNumber(uint32_t item, const auto& visit) const {
  const NumberColumns& numbers = axes_.catalog.numbers();
  for (uint32_t left = numbers.learnt(); left != 0; left &= left - 1) {
    const uint32_t name = std::countr_zero(left);
    if (const double value = NumberColumns::At(numbers.ValuesOf(name), item); !std::isnan(value))
      visit(name, value);
  }
}

float NumberRanks::RankOf(uint32_t name, double value) const {
  const std::vector<Sampled>& sample = samples_[name];
  const auto first = std::ranges::lower_bound(sample, value, {}, &Sampled::value);
  const auto end = std::ranges::upper_bound(first, sample.end(), value, {}, &Sampled::value);
  return 2 * static_cast<float>((first - sample.begin()) - (sample.end() - end)) /
         Plus1(sample.size());
}

NumberRanks::View::View(const NumberRanks& group, const Query& query) : group_(group) {
  float part = 1;
  for (const uint32_t item : query.recent) {
    group.ForEachNumber(item, [&](uint32_t name, double value) {
      parts_[name] += part;
      sums_[name] += part * group.RankOf(name, value);
    });
    part *= kUsualDecay;
  }
}

void NumberRanks::View::Write(uint32_t item, FeatureRow& row) const {
  group_.ForEachNumber(item, [&](uint32_t name, double value) {
    const float rank = group_.RankOf(name, value);
    row[kNumbers + 2 * name] = rank / 2;
    if (parts_[name] == 0) return;
    row[kNumbers + 2 * name + 1] = Log(kNearGap + std::abs(rank - sums_[name] / parts_[name]));
  });
}

void NumberRanks::View::Write(Batch& batch) const {
  for (size_t at = 0; at < batch.items.size(); ++at) Write(batch.items[at], batch.rows[at]);
}

void NumberRanks::MarkRanks(Slopes& slopes) {
  for (size_t name = 0; name < kMaxLearntNumbers; ++name)
    slopes[kNumbers + 2 * name] = Slope::kFree;
}

void NumberRanks::FindLargestHash(uint32_t name) {
  const std::vector<Sampled>& sample = samples_[name];
  largest_hashes_[name] = sample.empty() ? 0 : std::ranges::max(sample, {}, &Sampled::hash).hash;
}

void NumberRanks::Renumber(uint32_t item, uint32_t column) {
  if (column >= kMaxLearntNumbers) return;
  std::vector<Sampled>& sample = samples_[column];
  const uint64_t hash = SplitMix(item).Next();
  if (sample.size() == kSampledItems && hash > largest_hashes_[column]) return;
  std::erase_if(sample, [&](const Sampled& sampled) { return sampled.hash == hash; });
  ForEachNumber(item, [&](uint32_t name, double value) {
    if (name == column)
      sample.insert(std::ranges::upper_bound(sample, value, {}, &Sampled::value), {value, hash});
  });
  if (sample.size() > kSampledItems)
    sample.erase(std::ranges::max_element(sample, {}, &Sampled::hash));
  FindLargestHash(column);
}

size_t NumberRanks::MemoryBytes() const {
  size_t sampled = 0;
  for (const std::vector<Sampled>& sample : samples_) sampled += sample.size();
  return sampled * sizeof(Sampled);
}

void NumberRanks::Save(Encoder& out) const {
  for (const std::vector<Sampled>& sample : samples_) out.PutVector(sample);
}

void NumberRanks::Load(Decoder& in, int /*format*/) {
  for (uint32_t name = 0; name < kMaxLearntNumbers; ++name) {
    samples_[name] = in.GetVector<Sampled>();
    FindLargestHash(name);
    in.Require(std::ranges::is_sorted(samples_[name], {}, &Sampled::value),
               "a sample of numbers is invalid");
  }
}

}  // namespace oteg
