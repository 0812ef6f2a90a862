#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "base/memory.h"
#include "engine/engine.h"
#include "learner/value/effect.h"
#include "oteg/internal/codec.h"

namespace oteg {

// The (user, item) effects: a small hash table for each user, under one budget for the model.
// Once that is spent, a new pair displaces the one with the least evidence near its place.
class PairTable {
 public:
  struct Entry {
    uint32_t item = UINT32_MAX;  // UINT32_MAX if empty.
    Effect effect;
  };

  // Entries that tables may take beyond each user's first four: about 200 MB.
  static constexpr size_t kDefaultBudget = size_t{1} << 24;

  // A table that has just doubled is about a third full.
  static constexpr size_t kBytesPerPair = 4 * sizeof(Entry);

  explicit PairTable(size_t budget = kDefaultBudget) : budget_(budget) {}

  void GrowTo(size_t users);
  // No evidence if absent.
  Effect Get(uint32_t user, uint32_t item) const;
  // Valid until the next call for this user.
  Effect& FindOrAdd(uint32_t user, uint32_t item);
  std::span<const Entry> EntriesOf(uint32_t user) const { return tables_[user]; }

  // Finding an entry takes two loads: the first is started for `later`, the second for `soon`.
  void Prefetch(Index soon, Index later) const;

  void ForgetUser(uint32_t user);
  void KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses);
  void Fade(double keep, double prior, Pauses& pauses);

  size_t MemoryBytes() const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, size_t users, size_t items);

 private:
  static size_t Cost(size_t size) { return size - std::min(size, kFirstSize); }

  static constexpr size_t kFirstSize = 4;
  using Table = absl::InlinedVector<Entry, kFirstSize>;  // Empty, or a power of two in size.

  void Replace(uint32_t user, Table table);

  size_t budget_;
  size_t spent_ = 0;
  LargeVector<Table> tables_;
};

}  // namespace oteg
