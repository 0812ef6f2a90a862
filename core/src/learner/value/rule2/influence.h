#pragma once

#include <array>

#include "base/row_store.h"
#include "engine/engine.h"
#include "learner/burst.h"

namespace oteg {

// The share of its weight that one event has in each kind of parameter, from 0 to 1.
struct Influence {
  double on_user = 1;    // Falls when one item floods, or keeps surprising.
  double on_item = 1;    // Falls when one user repeats a cell, or keeps surprising.
  double on_shared = 1;  // Both of those; also in any long run by one user, or by new users.
  double on_offset = 1;  // Less still for a new user, whose errors are their own.
  // As a sample of all users, and of all items: each falls in any run by one.
  std::array<double, 2> as_sample = {1, 1};
  double on_change = 1;  // Falls unless the latest events are spread over users and items.
  // Whether the user's last dozen errors were all large and all one way, and the item's.
  std::array<bool, 2> has_moved = {};
};

// Watches who the latest traffic, and the latest surprises, have come from, so that no user or item
// can outvote the others. A broad change surprises everyone alike, and costs nobody their weight.
class TrafficWatch {
 public:
  // Counts the event. `user_events` is about how many the user has had, and `repeats` how many in
  // this cell.
  Influence Admit(Index cell, double user_events, double repeats, size_t depth);
  // Holds the event's error, in standard deviations, against its user's and item's next events,
  // each as far as it learns from this one.
  void Blame(Index cell, double error, const Influence& influence);
  // After a change, which explains the errors so far.
  void Pardon(Pauses& pauses);
  // How many users and items have had an event.
  size_t active_ids() const { return sides_[0].active + sides_[1].active; }

  void Prefetch(Index cell) const;
  void GrowTo(Extent extent);
  void ForgetUser(uint32_t user) { sides_[0].Forget(user); }
  void ForgetItem(uint32_t item) { sides_[1].Forget(item); }

  size_t MemoryBytes() const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, Extent extent);

 private:
  struct Record {
    Burst burst;
    float surprise = 0;  // Squared errors beyond the ordinary. They fade as the burst does.
    float lean = 0;      // The mean of its last ten errors or so.
  };
  struct Side {
    // Returns the id's record as it was just before the event.
    Record Count(uint32_t slot, uint64_t now);
    void Forget(uint32_t slot);
    void Load(Decoder& in, size_t count);

    RowStore<Record> records{1};
    size_t active = 0;
  };
  struct Globals {
    double usual_standing;
    double surprise;     // Everyone's, fading with each event.
    double item_repeat;  // The share of events that have the last one's item.
    double last_item;
  };

  // The share of its say over others that an id keeps, as one of `ids`.
  double TrustIn(const Record& record, size_t ids, double allowance) const;

  uint64_t position_ = 0;
  Globals globals_{};
  std::array<Side, 2> sides_;  // Users and items.
};

}  // namespace oteg
