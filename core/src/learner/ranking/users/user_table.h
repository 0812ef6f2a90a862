#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "base/row_store.h"
#include "learner/burst.h"
#include "learner/history.h"
#include "learner/learner.h"
#include "learner/ranking/engagement.h"
#include "learner/ranking/users/counted_set.h"

namespace oteg {

// What an engagement counts for in others' lists: at the cap, about three clicks.
inline float StrengthOf(float weight) { return std::min(weight, std::sqrt(weight)); }

// Adds an event to a history, with no weight. Returns its visit, as History::Touch does.
Visit* RecordVisit(History& history, Index cell, const Stamp& stamp, uint64_t now, size_t capacity);

// What a user has turned down. Most have nothing here.
struct Rejections {
  History passes;
  History dislikes;
  Burst burst;
};

// What a user has done with the lists that they were shown. None of it reaches a list that has no
// placement, but that a click counts as seen.
struct Showings {
  static size_t MostPassed(size_t history_length) { return std::min<size_t>(1000, history_length); }

  History clicked;
  History passed;
  Burst burst;  // Of reports.
};

// There is one for every visitor, so it is small, and what few have is behind one pointer.
struct UserRecord {
  struct Extras {
    std::optional<Rejections> rejections;
    std::unique_ptr<CountedSet> counted;
    std::unique_ptr<Showings> showings;
  };

  [[no_unique_address]] History history;  // Of engagements alone.
  // The counts stop at their largest value.
  uint32_t engagements = 0;
  uint32_t repeats = 0;  // Of an item in the history.
  uint32_t streak = 0;   // Engagements in a row with the newest item, after its first.
  Burst burst;
  std::unique_ptr<Extras> extras;

  // Each may be null.
  Rejections* rejections() const {
    return extras && extras->rejections ? &*extras->rejections : nullptr;
  }
  CountedSet* counted() const { return extras ? extras->counted.get() : nullptr; }
  Showings* showings() const { return extras ? extras->showings.get() : nullptr; }
  Rejections& EnsureRejections();
  CountedSet& EnsureCounted();
  Showings& EnsureShowings();

  bool HasCounted(CountedSet::Kind kind, uint32_t item) const {
    return counted() != nullptr && counted()->Has(kind, item);
  }
  void NoteCounted(CountedSet::Kind kind, uint32_t item) { EnsureCounted().Add(kind, item); }
  // Call it before `item` is touched in one of the histories, with the same arguments.
  void NoteEviction(CountedSet::Kind kind, const History& from, uint32_t item, size_t capacity,
                    size_t newer) {
    if (from.size() >= capacity && from.Find(item) == nullptr)
      NoteCounted(kind, newer == from.size() ? item : from.visits()[0].item);
  }

  // Adds an engagement, which the model learns of at tick `now`.
  void Remember(Index cell, float weight, const Stamp& stamp, uint64_t now, size_t capacity);
  void LiftDislike(uint32_t item);
  // Adds all that another user has done.
  void Absorb(const UserRecord& other, size_t capacity, uint64_t now);
  // Ticks since the newest engagement, which no other user's flood can add to.
  uint64_t PauseAt(uint64_t now) const {
    return history.empty() ? 0 : TicksSince(history.visits().back(), now);
  }
  // Removes the items that have been forgotten.
  void Sweep(const ItemCatalog& catalog);
  bool Dislikes(uint32_t item) const {
    return rejections() != nullptr && rejections()->dislikes.Find(item) != nullptr;
  }
};

static_assert(sizeof(UserRecord) <= 56);

// All that a ranking model holds about each user, but for their row of the tensor.
class UserTable {
 public:
  explicit UserTable(const Axes& axes) : axes_(axes) {}

  void Add(uint32_t user) { records_.GrowTo(user + 1); }
  // An empty record for kNoSlot.
  const UserRecord& operator[](uint32_t user) const;

  template <typename Change>
  void Edit(uint32_t user, const Change& change) {
    UserRecord& record = records_[user][0];
    heap_bytes_ -= HeapBytes(record);
    change(record);
    heap_bytes_ += HeapBytes(record);
  }
  void Forget(uint32_t user) {
    Edit(user, [](UserRecord& record) { record = {}; });
  }
  // Takes the forgotten items out of one user's record, or out of all.
  void Sweep(uint32_t user);
  void Sweep(Pauses& pauses);

  size_t MemoryBytes() const { return records_.MemoryBytes() + heap_bytes_; }
  static size_t GrowthOver(const Workload& batch);
  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);

 private:
  static size_t HeapBytes(const UserRecord& record);

  Axes axes_;
  RowStore<UserRecord> records_{1};
  size_t heap_bytes_ = 0;
};

}  // namespace oteg
