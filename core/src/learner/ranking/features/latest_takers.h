#pragma once

#include <vector>

#include "learner/ranking/features/feature_group.h"

namespace oteg {

// For each item, the users who took it last, by type of event. Their histories then tell what goes
// with it in one visit, so no links need be kept for that. A slot may since have passed to another.
class LatestTakers final : public FeatureGroup {
 public:
  explicit LatestTakers(const Axes& axes) : axes_(axes) {}

  // Up to `most` of the newest, each once. Type zero stands for any.
  std::vector<uint32_t> Of(uint32_t item, uint32_t type, size_t most) const;
  void Replace(uint32_t item, uint32_t user, uint32_t by);

  void Count(const Engagement& engagement) override;
  void Expect(const Query& /*query*/, uint32_t item) const override {
    PrefetchLine(lists_[item].end());
  }
  void Grow() override { lists_.resize(axes_.items.slots()); }
  void ForgetItem(uint32_t item) override {
    heap_bytes_ -= std::exchange(lists_[item], {}).HeapBytes();
  }
  size_t MemoryBytes() const override { return lists_.size() * sizeof(List) + heap_bytes_; }
  size_t GrowthOver(const Workload& batch) const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;

 private:
  struct [[gnu::packed]] Taker {
    uint32_t user;
    uint8_t type;
  };
  using List = SnugVector<Taker>;  // Oldest first.

  Axes axes_;
  LargeVector<List> lists_;
  size_t heap_bytes_ = 0;
};

}  // namespace oteg
