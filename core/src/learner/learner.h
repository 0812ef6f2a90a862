#pragma once

#include <memory>
#include <vector>

#include "axis/id_table.h"
#include "axis/item_catalog.h"
#include "axis/user_tags.h"
#include "engine/engine.h"
#include "learner/search.h"
#include "learner/shown_list.h"
#include "oteg/config.h"
#include "oteg/event.h"
#include "oteg/row_sink.h"
#include "oteg/statistics.h"

namespace oteg {

// What a model knows of an event, beyond the event itself.
struct EventContext {
  Index cell;
  int64_t step;  // It counts this event.
  size_t ids;    // In use, on both axes.
  bool new_user;
  bool new_item;       // It has had no event before,
  bool unlisted_item;  // and had no slot either.
  uint64_t item_hash;
  Pauses& pauses;
  uint32_t type = 0;  // As in Visit.
  bool led = false;   // It is a click in a list, or soon follows one on the same item.
  std::optional<ListClick> click;

  bool has_new_id() const { return new_user || new_item; }
};

// The size of a batch of events.
struct Workload {
  size_t events;
  size_t items;          // That the model will have.
  size_t tags;           // The events' and their users', in all.
  size_t distinct_tags;  // Among those.
  size_t new_users;      // An event that is its user's first links no items.
  ListWork lists;
  double user_rows;  // The sum of RowsOwedFor over the events.
};

// The statistics of a model: all that turns events into predictions. A learner works on slots and
// trusts its arguments; Model keeps the ids, and checks every call. An unknown user or item is
// kNoSlot. Const methods may run concurrently, and never affect a later result.
class Learner {
 public:
  virtual ~Learner() = default;

  virtual double Predict(Index cell) const = 0;
  // Predict with an interval, from a learner whose config allows one.
  virtual Prediction PredictWithin(Index cell, double /*coverage*/) const {
    return {Predict(cell)};
  }
  // Passes `sink` Predict for each of these users in turn, with these items in every slice, to
  // within rounding.
  virtual absl::Status PredictAll(std::span<const uint32_t> users, std::span<const uint32_t> items,
                                  RowSink<double> sink, const Cancellation& cancellation) const = 0;
  // The answer to a Recommend, with the values that Predict gives, boosted. They are in order of
  // choice, so that the answer for a smaller count is the start of this one. It is of no use if the
  // search has been cancelled.
  virtual std::vector<ScoredCandidate> Best(const Search& search) const = 0;
  // The reasons for each of Best's items, from a learner whose CheckQuery allows `explain`.
  virtual std::vector<Reasons> Explain(const Search& /*search*/,
                                       std::span<const ScoredCandidate> winners) const {
    return std::vector<Reasons>(winners.size());
  }
  // Refuses the parts of a query that this learner cannot honour.
  virtual absl::Status CheckQuery(const RecommendQuery& /*query*/) const {
    return absl::OkStatus();
  }
  // Whether anything is known of an item to compare it by. It takes kNoSlot.
  virtual bool CanCompare(uint32_t item) const = 0;
  // As Best, by likeness to the search's recent items, which are such. The engine is the factored
  // one.
  virtual std::vector<ScoredCandidate> MostSimilar(const Search& search) const = 0;
  // From a ranking learner: how likely each user is to take the item, as a logarithm.
  virtual std::vector<double> ScoreUsers(std::span<const uint32_t> users, uint32_t /*item*/,
                                         uint32_t /*slice*/, int64_t /*time*/) const {
    return std::vector<double>(users.size());
  }
  // The time that a search with none is for, when a clock says `now`.
  virtual int64_t DefaultTime(absl::Time /*now*/) const { return kNoTime; }
  // Whether the user has done enough to outlast passers-by under max_users.
  virtual bool IsEstablished(uint32_t /*user*/) const { return true; }
  virtual Histories HistoriesOf(uint32_t user) const = 0;
  // What learns the user x item x slice term.
  virtual EmbeddingEntries Embedding(const Cancellation& cancellation) const = 0;
  virtual std::span<const float> FactorsOf(uint32_t user) const = 0;
  // The share of a row of the tensor that one more event may earn the user, if rows come late.
  virtual double RowsOwedFor(uint32_t /*user*/) const { return 0; }

  // Returns the prediction from before the event.
  virtual double Learn(const EventContext& context, const Event& event) = 0;
  virtual void LearnList(const ShownList& /*list*/) {}
  virtual Ordering OrderingAt(uint32_t /*placement*/) const { return Ordering::kUsual; }
  // Hints that `soon` is about to be learnt, and `later` after that. Both have their slots.
  virtual void Prefetch(Index soon, Index later) const = 0;

  // Called when an id takes a slot. `seed` is a hash of the id.
  virtual void AddUser(uint32_t user, uint64_t seed) = 0;
  virtual void AddItem(uint32_t item, uint64_t seed) = 0;
  virtual void ForgetUser(uint32_t user) = 0;
  // These two are for a ranking learner. `from` is forgotten next.
  virtual void MergeUsers(uint32_t /*from*/, uint32_t /*into*/) {}
  virtual void LiftDislike(uint32_t /*user*/, uint32_t /*item*/) {}
  // Called before and after the catalogue changes an item's tags, title, or whether it is offered.
  virtual void BeforeEdit(uint32_t /*item*/) {}
  virtual void AfterEdit(uint32_t /*item*/) {}
  // Called after it changes one label, or one number.
  virtual void Relabel(uint32_t /*item*/, uint32_t /*mark*/, bool /*added*/) {}
  virtual void Renumber(uint32_t /*item*/, uint32_t /*column*/) {}
  // Called while the catalogue still holds the item. Histories and the like may go on naming the
  // slot until SweepItems, which drops every slot that the catalogue lacks, and comes before reuse.
  virtual void ForgetItem(uint32_t item) = 0;
  virtual void SweepItems(Pauses& pauses) = 0;

  virtual size_t MemoryBytes() const = 0;
  // About the most that a batch adds to that, beyond its new ids.
  virtual size_t GrowthOver(const Workload& batch) const = 0;
  virtual void Report(Statistics& statistics) const = 0;
  virtual void Save(Encoder& out) const = 0;
  // Into a new learner, once the axes have been loaded. Failures are left in `in`.
  virtual void Load(Decoder& in, int format) = 0;
  // A learner from format 2 scores and learns just as it did then, so that its journal replays
  // alike, until this is called.
  virtual void Upgrade() {}
};

// What a learner may read of its model. All of it outlives the learner.
struct Axes {
  const ModelConfig& config;  // Resolved.
  const IdTable& users;
  const IdTable& items;
  const ItemCatalog& catalog;
  const UserTags& user_tags;

  Extent extent() const { return {users.slots(), items.slots()}; }
};

std::unique_ptr<Learner> MakeLearner(const Axes& axes);

// Checks the numbers in an event, as the learner for `config` needs them.
absl::Status CheckFeedback(const ModelConfig& config, const Event& event);

}  // namespace oteg
