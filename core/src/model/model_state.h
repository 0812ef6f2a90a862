// What a Model is made of, for the files that implement it.
#pragma once

#include <memory>
#include <mutex>

#include "axis/eviction_order.h"
#include "axis/forgotten_items.h"
#include "axis/id_table.h"
#include "axis/item_catalog.h"
#include "axis/slice_axis.h"
#include "learner/learner.h"
#include "model/bookmarks.h"
#include "model/request_window.h"
#include "oteg/model.h"
#include "results/list_ledger.h"

namespace oteg {

using Placements = std::map<std::string, PlacementRules>;
class Listing;
struct ListContext;

struct Model::State {
  explicit State(ModelConfig resolved);

  // Checks a cell and finds its slots, which are kNoSlot for an unknown user or item.
  absl::StatusOr<Index> Locate(const Cell& cell) const;
  absl::StatusOr<Index> Locate(const Cell& cell, uint64_t user_hash, uint64_t item_hash,
                               std::optional<absl::Time> time) const;
  Prediction Predict(Index cell, double coverage) const;

  // The id is absent, and there is room for it. Each returns its slot.
  uint32_t AddUser(const Id& user, uint64_t hash);
  uint32_t AddItem(const Id& item, uint64_t hash);
  void ForgetUser(uint32_t slot);
  // The slot of an item that a change to the catalogue names. It is added if it is new.
  uint32_t FindOrAddItem(const Id& item);
  void Relabel(uint32_t item, const std::string& label, bool add);
  // NaN removes it.
  void Renumber(uint32_t item, const std::string& name, double value);
  // Format 2 noted neither which items were described, nor which were forgotten.
  absl::Status SetItems(std::span<const Item> described, ItemFields fields,
                        const Cancellation& between, bool as_format_2);
  absl::Status ForgetItem(const Id& item, const Cancellation& between, bool as_format_2);
  absl::StatusOr<Placements> PlacementsAfter(const PlacementChanges& changes) const;
  absl::Status SetPlacements(const PlacementChanges& changes);
  absl::StatusOr<UserDetails> DescribeUser(const Id& user, const PageQuery& page,
                                           bool with_shown) const;
  // Notes that the user has just been active.
  void TouchUser(uint32_t slot);
  // Ends the replay of what format 2 journalled; see Learner::Upgrade.
  void Upgrade();

  // An event that has passed every check.
  struct Plan;
  // Whether it is an impression of an item that has been forgotten, and so changes nothing.
  bool IsOfForgotten(const Event& event, uint32_t item, uint64_t item_hash) const;
  absl::Status PlanEvent(const Event& event, Plan& plan) const;
  absl::StatusOr<MemoryEstimate> PlanBatch(std::span<const Event> events,
                                           std::vector<Plan>& plans) const;
  void Prefetch(std::span<const Plan> coming) const;
  // Adds any new ids, and returns the prediction.
  double Teach(const Event& event, const Plan& plan, EventContext& context);
  FeedbackResult Apply(const Event& event, const Plan& plan, Pauses& pauses);
  absl::StatusOr<std::vector<FeedbackResult>> ApplyBatch(std::span<const Event> events,
                                                         std::span<const Plan> plans,
                                                         const Cancellation& between,
                                                         bool upgrades = true);

  ListContext ContextAt(const std::string& placement) const;
  // Empty if the query has no placement. `purchase_type` is as in ListId.
  std::string NewListId(const Listing& listing, uint32_t purchase_type) const;
  // The same type, as in ListSubject.
  uint32_t FindPurchaseType(uint32_t short_hash) const;
  // The report has passed every check, and is not a duplicate.
  void Report(const ListReport& report, const ListId& id);
  // Counts an event's click and its amount, and tells the context whether a list led to it.
  void FollowLists(const Event& event, uint64_t user_hash, EventContext& context);
  // The results have only their name and ordering.
  void ForEachPlacement(
      absl::FunctionRef<void(PlacementResults, const PlacementTally&)> visit) const;

  // What each further user, and item, takes outside its IdTable.
  struct RowBytes {
    size_t user;
    size_t item;
  };
  RowBytes row_bytes() const;
  size_t MemoryBytes() const;

  Axes axes() const { return {config, users, items, catalog, user_tags}; }
  bool ranks() const { return config.loss == Loss::kRanking; }

  const ModelConfig config;
  const SliceAxis slices;
  IdTable users;
  IdTable items;
  ItemCatalog catalog;
  UserTags user_tags;
  std::vector<std::string> types;  // Of events: type t is at t - 1. Only a ranking model has any.
  EvictionOrder eviction_order;    // Kept only under max_users.
  std::unique_ptr<Learner> learner;
  RequestWindow requests;
  Bookmarks bookmarks;
  ListLedger lists;
  ForgottenItems forgotten;  // Only a ranking model has any.
  Placements placements;
  static constexpr size_t kBytesForStoredByte = 16;  // At the most, with many short names.
  size_t placement_bytes = 0;
  int64_t step = 0;
  // The events that were learnt in format 2 or earlier: all, until the model has been upgraded.
  static constexpr int64_t kNotUpgraded = INT64_MAX;
  int64_t format_2_steps = 0;
  // Unique in the process, and renewed by every change but learning: with `step`, it names a state.
  uint64_t edition = NewEdition();
  static uint64_t NewEdition();

 private:
  mutable std::mutex row_bytes_mutex_;
  mutable std::optional<RowBytes> row_bytes_;  // Guarded by row_bytes_mutex_.
};

// What the library's own storage and benchmarks need of a Model, beyond its public calls.
struct ModelInternals {
  // Model::Learn, for events that were journalled in format 2 or earlier.
  static absl::StatusOr<std::vector<FeedbackResult>> Replay(Model& model,
                                                            std::span<const Event> events,
                                                            const Cancellation& between = {});
  // The same for Model::SetItems, and Model::ForgetItem.
  static absl::Status Replay(Model& model, std::span<const Item> items, ItemFields fields,
                             const Cancellation& between);
  static absl::Status Replay(Model& model, const Id& forgotten, const Cancellation& between) {
    return model.state_->ForgetItem(forgotten, between, true);
  }
  static Learner& LearnerOf(Model& model) { return *model.state_->learner; }
  static const ListLedger& ListsOf(const Model& model) { return model.state_->lists; }
};

}  // namespace oteg
