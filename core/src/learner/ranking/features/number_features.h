#pragma once

#include <array>
#include <vector>

#include "learner/ranking/features/feature_group.h"
#include "oteg/limits.h"

namespace oteg {

// Items' numbers, such as prices. Each counts by its rank among the items', so that its unit and
// its skew do not matter. The rank is taken in a sample of them.
class NumberRanks final : public FeatureGroup {
 public:
  class View {
   public:
    View(const NumberRanks& group, const Query& query);

    void Write(Batch& batch) const;
    void Write(uint32_t item, FeatureRow& row) const;

   private:
    const NumberRanks& group_;
    // Over the recent items that have each number: the sum of their parts, and of part x rank.
    std::array<float, kMaxLearntNumbers> parts_{};
    std::array<float, kMaxLearntNumbers> sums_{};
  };

  // A rank does not depend on events, so its column is kFree.
  static void MarkRanks(Slopes& slopes);

  explicit NumberRanks(const Axes& axes) : axes_(axes) {}

  // The item's number in this column has changed.
  void Renumber(uint32_t item, uint32_t column);

  size_t MemoryBytes() const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;

 private:
  // The items with the lowest hashes, whatever order they came in.
  struct Sampled {
    double value;
    uint64_t hash;
  };

  // Calls visit(name, value) for each of the item's numbers that is learnt from.
  void ForEachNumber(uint32_t item, const auto& visit) const;
  void FindLargestHash(uint32_t name);
  // From -2 to 2.
  float RankOf(uint32_t name, double value) const;

  Axes axes_;
  std::array<std::vector<Sampled>, kMaxLearntNumbers> samples_;  // Each in order of value.
  std::array<uint64_t, kMaxLearntNumbers> largest_hashes_{};
};

}  // namespace oteg
