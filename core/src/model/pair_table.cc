#include "model/pair_table.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace oteg {
namespace {

using Entry = PairTable::Entry;

constexpr uint32_t kEmpty = UINT32_MAX;
constexpr size_t kFirstSize = 4;
constexpr size_t kProbes = 8;  // An item lies within this many entries of its home.

// The entry that holds `item`, else the first empty one, else the one with the least evidence.
size_t Locate(std::span<const Entry> table, uint32_t item) {
  const size_t mask = table.size() - 1;
  const size_t home = (item * 0x9E3779B97F4A7C15) >> (64 - std::countr_zero(table.size()));
  size_t weakest = home;
  for (size_t probe = 0; probe < std::min(kProbes, table.size()); ++probe) {
    const size_t at = (home + probe) & mask;
    if (table[at].item == item || table[at].item == kEmpty) return at;
    if (table[at].effect.weight < table[weakest].effect.weight) weakest = at;
  }
  return weakest;
}

size_t Cost(size_t size) { return size - std::min(size, kFirstSize); }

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

void PairTable::Replace(uint32_t user, Table table) {
  spent_ += Cost(table.size()) - Cost(tables_[user].size());
  tables_[user] = std::move(table);
}

void PairTable::ForgetUser(uint32_t user) { Replace(user, {}); }

void PairTable::Fade(double keep, double prior) {
  for (Table& table : tables_) {
    for (Entry& entry : table) entry.effect.Fade(keep, prior);
  }
}

size_t PairTable::MemoryBytes() const {
  constexpr size_t kAllocatorOverhead = 16;
  return tables_.size() * (sizeof(Table) + kFirstSize * sizeof(Entry) + kAllocatorOverhead) +
         spent_ * sizeof(Entry);
}

void PairTable::Save(Encoder& out) const {
  for (const Table& table : tables_) out.PutVector(table);
}

void PairTable::Load(Decoder& in, size_t users, size_t items) {
  if (!in.Holds(users, 1)) return;
  GrowTo(users);
  const auto valid = [&](const Entry& entry) {
    return (entry.item < items || entry.item == kEmpty) && std::isfinite(entry.effect.sum) &&
           std::isfinite(entry.effect.weight) && entry.effect.weight >= 0;
  };
  for (uint32_t user = 0; user < users && in.ok(); ++user) {
    Table table = in.GetVector<Entry>();
    in.Require(table.empty() || (table.size() >= kFirstSize && std::has_single_bit(table.size()) &&
                                 std::ranges::all_of(table, valid)),
               "a user's pair effects are invalid");
    Replace(user, std::move(table));
  }
}

}  // namespace oteg
