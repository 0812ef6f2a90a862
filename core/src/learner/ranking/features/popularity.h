#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "axis/item_catalog.h"
#include "base/row_store.h"
#include "learner/ranking/features/feature_group.h"

namespace oteg {

struct alignas(64) ItemCounts {
  Heat heat{};              // As of last_tick. A user adds to it once, and then only renews that.
  uint64_t first_tick = 0;  // When the model learnt of it.
  uint64_t last_tick = 0;   // Of its last engagement.
  double users = 0;         // About how many have engaged with it.
  // These are halved together whenever `mass` grows large, and its neighbours' weights with them.
  float mass = 0;         // As `users`.
  float engagements = 0;  // Repeats included.
  float repeats = 0;
  float passes = 0;
  uint32_t recent_ticks = 0;  // How often it is among the recent items.
  float idleness = 0;         // In ticks, as of last_tick. A flooder's engagement hardly lowers it.
};

// What everyone is engaging with, overall and in each slice.
class Popularity final : public FeatureGroup {
 public:
  static constexpr size_t kRecentTicks = 2048;
  // In order(), the items that nobody has engaged with start at this rank, the newest first.
  static constexpr uint32_t kFirstUntriedRank = 0xC000'0000;

  class View {
   public:
    explicit View(const Query& query) : query_(query) {}
    void Write(Batch& batch) const;
    // For an item with these counts, but for its slices.
    void Write(const ItemCounts& counts, FeatureRow& row) const;

   private:
    const Query& query_;
  };

  explicit Popularity(const Axes& axes)
      : axes_(axes),
        catalog_(axes.catalog),
        slices_(*axes.config.d),
        slice_totals_(*axes.config.d) {}

  uint64_t now() const { return totals_.ticks; }
  // All zeros for kNoSlot.
  const ItemCounts& operator[](uint32_t item) const;
  Heat HeatOf(const ItemCounts& counts) const;
  float IdlenessOf(const ItemCounts& counts) const {
    return counts.idleness + static_cast<float>(now() - counts.last_tick);
  }
  // The item's mass in the slice, over what it would be with no preference.
  float SliceLift(uint32_t item, uint32_t slice) const;
  // How much more often the item is passed over, for each user who takes it, than is usual.
  float Neglect(const ItemCounts& counts) const;
  // The heat of all items together, if each tick added 1.
  Heat TotalHeat() const;
  void Prefetch(uint32_t item, uint32_t slice) const;

  // For a listed item with terms that nobody has engaged with: 1 when it arrives, and then fading.
  // Otherwise, and for kNoSlot, 0.
  float NewnessOf(uint32_t item) const;
  static float NewnessAt(uint64_t age);
  float TotalNewness() const;
  // The term's share of all items' users, where each item starts with one.
  float ShareOf(uint32_t term) const;

  // The item of each recent tick, which may since have been forgotten, or be kNoSlot. `back` is
  // below recent_size().
  uint32_t Recent(size_t back) const { return recent_[(now() - 1 - back) % kRecentTicks]; }
  size_t recent_size() const { return recent_.size(); }
  // The listed items, from the most popular down, by the longest half-life.
  const ItemOrder& order() const { return order_; }

  // Whether this much more would make the item's counts so large that they are halved.
  bool Halves(uint32_t item, float novelty) const;
  void Pass(uint32_t item, float weight);
  void Relabel(uint32_t item, uint32_t mark, bool added) {
    added ? order_.AddMark(item, mark) : order_.RemoveMark(item, mark);
  }

  void Count(const Engagement& engagement) override;
  void AddItem(uint32_t item, uint64_t seed) override;
  void BeforeEdit(uint32_t item) override;
  void AfterEdit(uint32_t item) override;
  void ForgetItem(uint32_t item) override;
  void Sweep(Pauses& pauses) override;
  size_t MemoryBytes() const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;

 private:
  // Falls with the logarithm of the item's heat at tick 0, rounded. It changes only when the item
  // is engaged with, and then seldom.
  uint32_t RankOf(uint32_t item) const;
  // In whole units, so that sums of them are exact and need not be stored.
  int64_t UnitsOf(uint32_t item) const;
  void AddNewness(float more);
  void AddToTerms(uint32_t item, int64_t units);
  void Tick(uint32_t item);

  struct Totals {
    uint64_t ticks = 0;
    double part_of_tick = 0;
    double mass = 0;
    double passes = 0;
    double newness = 0;  // As of newness_tick.
    uint64_t newness_tick = 0;
  };

  Axes axes_;
  const ItemCatalog& catalog_;
  Totals totals_;
  RowStore<ItemCounts> items_{1};
  RowStore<float> slices_;
  std::vector<double> slice_totals_;
  std::vector<uint32_t> recent_;  // A ring, once it is full.
  ItemOrder order_;
  std::vector<int64_t> term_units_;
  int64_t all_units_ = 0;
};

}  // namespace oteg
