#include "learner/value/pair_table.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace oteg {
namespace {

using Entry = PairTable::Entry;

constexpr uint32_t kEmpty = UINT32_MAX;
constexpr size_t kProbes = 8;  // An item lies within this many entries of its home.

size_t HomeOf(size_t size, uint32_t item) {
  return (item * 0x9E3779B97F4A7C15) >> (64 - std::countr_zero(size));
}

// The entry that holds `item`, else the first empty one, else the one with the least evidence.
size_t Locate(std::span<const Entry> table, uint32_t item) {
  const size_t mask = table.size() - 1;
  const size_t home = HomeOf(table.size(), item);
  size_t weakest = home;
  for (size_t probe = 0; probe < std::min(kProbes, table.size()); ++probe) {
    const size_t at = (home + probe) & mask;
    if (table[at].item == item || table[at].item == kEmpty) return at;
    if (table[at].effect.weight < table[weakest].effect.weight) weakest = at;
  }
  return weakest;
}

}  // namespace

void PairTable::GrowTo(size_t users) {
  if (users > tables_.size()) tables_.resize(users);
}

Effect PairTable::Get(uint32_t user, uint32_t item) const {
  const Table& table = tables_[user];
  if (table.empty()) return {};
  const Entry& entry = table[Locate(table, item)];
  return entry.item == item ? entry.effect : Effect();
}

Effect& PairTable::FindOrAdd(uint32_t user, uint32_t item) {
  Table& table = tables_[user];
  if (table.empty()) table.resize(kFirstSize);
  Entry* entry = &table[Locate(table, item)];
  if (entry->item == item) return entry->effect;
  if (entry->item != kEmpty && spent_ + table.size() <= budget_) {
    Table larger(2 * table.size());
    for (const Entry& old : table) {
      if (old.item != kEmpty) larger[Locate(larger, old.item)] = old;
    }
    Replace(user, std::move(larger));
    entry = &table[Locate(table, item)];
  }
  *entry = {item, {}};
  return entry->effect;
}

void PairTable::Prefetch(Index soon, Index later) const {
  oteg::Prefetch(std::span(&tables_[later.user], 1));
  const std::span<const Entry> table = tables_[soon.user];
  if (table.empty()) return;
  const size_t home = table.size() <= kProbes ? 0 : HomeOf(table.size(), soon.item);
  oteg::Prefetch(table.subspan(home, std::min(kProbes, table.size() - home)));
}

void PairTable::Replace(uint32_t user, Table table) {
  spent_ += Cost(table.size()) - Cost(tables_[user].size());
  tables_[user] = std::move(table);
}

// Not by Replace: GCC 12 takes the move of an empty table for an uninitialised read.
void PairTable::ForgetUser(uint32_t user) {
  spent_ -= Cost(tables_[user].size());
  tables_[user].clear();
}

// A search ends at an empty entry, so each entry past a new gap may have to move back into it.
void PairTable::KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses) {
  for (Table& table : tables_) {
    bool changed = false;
    for (Entry& entry : table) {
      if (entry.item == kEmpty || is_kept(entry.item)) continue;
      entry = {};
      changed = true;
    }
    while (std::exchange(changed, false)) {
      for (Entry& entry : table) {
        if (entry.item == kEmpty) continue;
        Entry& found = table[Locate(table, entry.item)];
        if (found.item != kEmpty) continue;
        std::swap(found, entry);
        changed = true;
      }
    }
    pauses.AfterRow();
  }
}

void PairTable::Fade(double keep, double prior, Pauses& pauses) {
  for (Table& table : tables_) {
    for (Entry& entry : table) entry.effect.Fade(keep, prior);
    pauses.AfterRow();
  }
}

size_t PairTable::MemoryBytes() const {
  return tables_.size() * sizeof(Table) + spent_ * sizeof(Entry);
}

void PairTable::Save(Encoder& out) const {
  for (const Table& table : tables_) {
    out.PutVarint(table.size());
    out.PutArray<Entry>(table);
  }
}

void PairTable::Load(Decoder& in, size_t users, size_t items) {
  if (!in.Holds(users, 1)) return;
  GrowTo(users);
  const auto valid = [&](const Entry& entry) {
    return (entry.item < items || entry.item == kEmpty) && std::isfinite(entry.effect.sum) &&
           std::isfinite(entry.effect.weight) && entry.effect.weight >= 0;
  };
  for (uint32_t user = 0; user < users && in.ok(); ++user) {
    Table table(in.GetCount(sizeof(Entry)));
    in.GetArray<Entry>(table);
    in.Require(table.empty() || (table.size() >= kFirstSize && std::has_single_bit(table.size()) &&
                                 std::ranges::all_of(table, valid)),
               "a user's pair effects are invalid");
    Replace(user, std::move(table));
  }
}

}  // namespace oteg
