#pragma once

#include <optional>
#include <span>
#include <vector>

#include "learner/shown_list.h"
#include "results/attribution.h"
#include "results/experiment_tally.h"
#include "results/list_id.h"
#include "results/list_window.h"
#include "results/placement_tally.h"

namespace oteg {

// A model's account of its lists. It matches clicks with reports, and counts what they bring. Users
// are slots, items are hashes of their ids, and times are in Unix seconds. An event with no time is
// at the latest report's, or just after the click that it may follow.
class ListLedger {
 public:
  explicit ListLedger(size_t window) : window_(window) {}

  // kNoSlot if no report or click has named it.
  uint32_t FindPlacement(std::string_view name) const;
  size_t placements() const { return placements_.size(); }
  bool WasReported(const ListId& id) const;
  const ExperimentTallies& experiments() const { return experiments_; }

  // The list has not been reported, and its placement has room. Returns the clicks that came first.
  std::vector<ListClick> Report(const ListId& id, int64_t time, std::span<const uint64_t> items,
                                std::span<const uint32_t> slots, size_t catalog_size);
  uint64_t reports() const { return head_.reports; }
  // Returns the click if it is new, and on an item that has been reported. A purchase that names
  // the list is a click too, but is attributed as of the list's time.
  std::optional<ListClick> Click(const ListId& id, uint32_t user, uint64_t item,
                                 std::optional<int64_t> time, bool is_purchase);
  // Whether the user clicked the item in a list, at most `seconds` before.
  bool WasLed(uint32_t user, uint64_t item, std::optional<int64_t> time, int64_t seconds) const {
    return attribution_.FindClick(user, OpenList::EntryOf(item), time, head_.present, seconds) !=
           nullptr;
  }
  void CountAmount(uint32_t user, uint64_t user_hash, uint64_t item, std::optional<int64_t> time,
                   double amount);
  // Calls visit(entry, placement) for each click and purchase that is kept for attribution.
  void ForEachEntry(
      uint32_t user,
      absl::FunctionRef<void(const Attribution::Entry&, const std::string&)> visit) const;
  // `from` is forgotten next, unless it is the same slot.
  void MergeUsers(uint32_t from, uint64_t from_hash, uint32_t into);
  void ForgetUser(uint32_t user) { attribution_.ForgetUser(user); }
  void ForgetItem(uint32_t slot);

  // Calls visit(number, results, tally) for each placement that the model has answered for, and
  // again for its lists of best-sellers. The results have only their name and ordering.
  void ForEachTally(
      absl::FunctionRef<void(uint32_t, PlacementResults, const PlacementTally&)> visit) const;

  size_t MemoryBytes() const;
  // The most that these reports and clicks add, with this many items in all.
  size_t GrowthOver(const ListWork& work) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  struct Placement {
    std::string name;
    std::array<PlacementTally, 2> tallies;  // The second is of best-sellers.
  };
  struct Head {
    uint64_t reports = 0;
    int64_t present = 0;
  };

  // Twice its placement, which is added if there is room, and one more for best-sellers. kNoSlot if
  // there is none, or the list is another model's.
  uint32_t TallyOf(const ListId& id);
  // Null for kNoSlot.
  PlacementTally* At(uint32_t tally) {
    return tally / 2 < placements_.size() ? &placements_[tally / 2].tallies[tally % 2] : nullptr;
  }
  ListClick CountClick(const ListId& id, const OpenList& list, size_t at);
  void Credit(Attribution::Credit credit, double amount);

  Head head_;
  ListWindow window_;
  std::vector<Placement> placements_;
  ExperimentTallies experiments_;
  Attribution attribution_;
};

}  // namespace oteg
