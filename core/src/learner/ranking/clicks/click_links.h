#pragma once

#include <vector>

#include "learner/ranking/clicks/item_tallies.h"
#include "learner/ranking/features/link_table.h"

namespace oteg {

// What clicks in lists say of items, whatever the placement. None of it reaches a list that has no
// placement.
class ClickLinks {
 public:
  explicit ClickLinks(const Axes& axes) : axes_(axes), paths_(axes, kPathBuckets) {}

  // Links, either way, between a page's item and what was clicked there, and among one user's
  // clicks. Only the second weight is used, as for items that were taken together.
  const TopItems& PathsFrom(uint32_t item) const {
    return item < masses_.size() ? paths_[item] : kEmpty;
  }
  // The sum of those weights.
  float MassOf(uint32_t item) const { return item < masses_.size() ? masses_[item] : 0; }
  // The Tally of each item.
  const TopItems& tallies() const { return tallies_; }

  void Join(uint32_t one, uint32_t other, float weight);
  void Count(uint32_t item, Tally more);
  void ForgetItem(uint32_t item);
  void Sweep(Pauses& pauses);

  size_t MemoryBytes() const;
  size_t GrowthOver(const ListWork& work) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  static constexpr size_t kPathBuckets = 8;
  static constexpr size_t kTallyBuckets = 1 << 16;
  inline static const TopItems kEmpty;

  // A model that is told of no lists has no rows here.
  void Grow();

  Axes axes_;
  LinkTable paths_;
  std::vector<float> masses_;
  TopItems tallies_;
};

}  // namespace oteg
