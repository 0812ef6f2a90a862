#pragma once

#include <vector>

#include "learner/ranking/features/feature_group.h"

namespace oteg {

// Whether more than one user has taken each item. No weight or repeat can stand in for a second
// user.
class Takers final : public FeatureGroup {
 public:
  explicit Takers(const Axes& axes) : axes_(axes) {}

  // It takes kNoSlot.
  bool AreSeveral(uint32_t item) const {
    return item < counts_.size() && counts_[item] >= kSeveral;
  }
  // For an item from format 2, which has only a sum of weights.
  void Assume(uint32_t item, double users) {
    counts_[item] = users >= kSeveral ? kSeveral : users > 0 ? 1 : 0;
  }

  void Count(const Engagement& engagement) override {
    if (engagement.as_format_2 || engagement.repeat || engagement.novelty == 0) return;
    if (!AreSeveral(engagement.cell.item)) ++counts_[engagement.cell.item];
  }
  void Grow() override { counts_.resize(axes_.items.slots()); }
  void ForgetItem(uint32_t item) override { counts_[item] = 0; }
  size_t MemoryBytes() const override { return counts_.size(); }
  void Save(Encoder& out) const override { out.PutArray<uint8_t>(counts_); }
  void Load(Decoder& in, int /*format*/) override { in.GetArray<uint8_t>(counts_); }

 private:
  static constexpr uint8_t kSeveral = 2;

  Axes axes_;
  std::vector<uint8_t> counts_;
};

}  // namespace oteg
