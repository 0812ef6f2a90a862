#pragma once

#include <vector>

#include "learner/ranking/features/feature_group.h"

namespace oteg {

// The items that are not hidden, side by side, so that one can be drawn however few they are.
class ListedItems final : public FeatureGroup {
 public:
  explicit ListedItems(const Axes& axes) : axes_(axes) {}

  std::span<const uint32_t> items() const { return items_; }

  void Grow() override { places_.resize(axes_.items.slots(), kNoSlot); }
  void AddItem(uint32_t item, uint64_t /*seed*/) override { AfterEdit(item); }
  void AfterEdit(uint32_t item) override;
  void ForgetItem(uint32_t item) override;
  size_t MemoryBytes() const override { return 2 * places_.size() * sizeof(uint32_t); }
  void Save(Encoder& out) const override { out.PutVector(items_); }
  void Load(Decoder& in, int format) override;

 private:
  Axes axes_;
  std::vector<uint32_t> items_;
  std::vector<uint32_t> places_;  // Of each slot in items_, or kNoSlot.
};

}  // namespace oteg
