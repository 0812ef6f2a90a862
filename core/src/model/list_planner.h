#pragma once

#include <set>
#include <string>

#include "oteg/status.h"
#include "oteg/text.h"
#include "results/list_ledger.h"

namespace oteg {

// Sums what a batch of reports or clicks would add to a ledger, which outlives it.
class ListPlanner {
 public:
  explicit ListPlanner(const ListLedger& ledger) : ledger_(ledger) {}

  const ListWork& work() const { return work_; }

  absl::Status AddReport(const ListId& id, const ListReport& report) {
    ++work_.reports;
    work_.impressions += report.items.size();
    if (id.origin.experiment != 0 && ledger_.experiments().Find(id.origin).empty() &&
        experiments_.insert(id.origin.name).second) {
      ++work_.new_experiments;
    }
    if (Add(id, report.time ? absl::ToUnixSeconds(*report.time) : id.shown_time()))
      return absl::OkStatus();
    return Error(Code::kResourceExhausted,
                 "list_id is for the placement {}: that is new, and the model has its {}",
                 Quoted(id.placement), kMaxPlacements);
  }
  // An event is never refused for its placement.
  void AddClick(const ListId& id) {
    ++work_.clicks;
    Add(id, id.shown_time());
  }
  void AddAmount() { ++work_.amounts; }

 private:
  // Returns whether the placement has room.
  bool Add(const ListId& id, int64_t time) {
    if (hours_.emplace(id.placement, time / 3600, id.origin.best_sellers).second) ++work_.hours;
    if (ledger_.FindPlacement(id.placement) == kNoSlot) placements_.insert(id.placement);
    work_.new_placements = std::min(placements_.size(), kMaxPlacements);
    return !placements_.contains(id.placement) ||
           ledger_.placements() + placements_.size() <= kMaxPlacements;
  }

  const ListLedger& ledger_;
  ListWork work_;
  std::set<std::string> placements_;
  std::set<uint32_t> experiments_;
  std::set<std::tuple<std::string, int64_t, bool>> hours_;
};

}  // namespace oteg
