#pragma once

#include <array>

#include "base/row_store.h"
#include "engine/engine.h"
#include "learner/burst.h"

namespace oteg {

// The share of its weight that one event has in each kind of parameter, from 0 to 1.
struct Influence {
  double on_user = 1;    // Falls when one item floods.
  double on_item = 1;    // Falls when one user repeats a cell.
  double on_shared = 1;  // Falls in any long run by one user, or by new users on one item.
  double on_offset = 1;  // Both of those, and less for a new user, whose errors are their own.
  // As a sample of all users, and of all items: each falls in any run by one.
  std::array<double, 2> as_sample = {1, 1};
  double on_change = 1;  // Falls unless the latest events are spread over users and items.
};

// Watches who the latest traffic has come from, so that no user or item can outvote the others.
class TrafficWatch {
 public:
  // Counts the event. `user_events` is about how many the user has had, and `repeats` how many in
  // this cell.
  Influence Admit(Index cell, double user_events, double repeats, size_t depth);

  void Prefetch(Index cell) const;
  void GrowTo(Extent extent);
  void ForgetUser(uint32_t user) { Forget(users_[user][0], active_.users); }
  void ForgetItem(uint32_t item) { Forget(items_[item][0], active_.items); }

  size_t MemoryBytes() const { return users_.MemoryBytes() + items_.MemoryBytes(); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, Extent extent);

 private:
  static void Forget(Burst& burst, size_t& active) {
    if (std::exchange(burst, {}).events > 0) --active;
  }

  Extent active_{};  // How many ids have had an event.
  uint64_t position_ = 0;
  double usual_standing_ = 0;
  RowStore<Burst> users_{1};
  RowStore<Burst> items_{1};
};

}  // namespace oteg
