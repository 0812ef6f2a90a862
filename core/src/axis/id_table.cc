#include "axis/id_table.h"

#include "axis/id_codec.h"
#include "base/checks.h"

namespace oteg {

IdTable::IdTable(Fields fields, IdKind kind, std::optional<int64_t> capacity, bool fixed)
    : fields_(fields),
      kind_(kind),
      bounded_(capacity.has_value()),
      capacity_(capacity.value_or(kMaxIds)),
      fixed_(fixed),
      ids_(fields.is_packed),
      most_(fixed ? capacity_ : 0) {
  ids_.Resize(most_);
}

absl::Status IdTable::Check(const Id& id) const {
  const bool wants_index = kind_ == IdKind::kIndex;
  if (const auto* index = std::get_if<int64_t>(&id)) {
    if (!wants_index) {
      return Invalid("{} = {}: this model has string keys, so set {} instead", fields_.index,
                     *index, fields_.key);
    }
    if (*index >= 0 && (!bounded_ || *index < capacity_)) return absl::OkStatus();
    if (!bounded_) return Invalid("{} = {}: must not be negative", fields_.index, *index);
    return Invalid("{} = {}: must be from 0 to {}", fields_.index, *index, capacity_ - 1);
  }
  if (const auto* key = std::get_if<std::string>(&id)) {
    if (!wants_index) return CheckKey(fields_.key, *key);
    return Invalid("{} = {}: this model has integer indices, so set {} instead", fields_.key,
                   Quoted(*key), fields_.index);
  }
  return Invalid("{} is missing: the {} must be named", wants_index ? fields_.index : fields_.key,
                 fields_.key);
}

std::string IdTable::Spell(const Id& id) const {
  const auto* key = std::get_if<std::string>(&id);
  return key != nullptr ? fmt::format("{} = {}", fields_.key, Quoted(*key))
                        : fmt::format("{} = {}", fields_.index, TextOf(id));
}

absl::Status IdTable::CheckRoom(const Id& id, size_t earlier) const {
  if (earlier < room()) return absl::OkStatus();
  return Error(Code::kResourceExhausted, "{}: is new, and the capacity of {} = {} {}s is full",
               Spell(id), fields_.size, capacity_, fields_.key);
}

absl::StatusOr<uint32_t> IdTable::Require(const Id& id) const {
  OTEG_RETURN_IF_ERROR(Check(id));
  if (const uint32_t slot = Find(id); slot != kNoSlot) return slot;
  return Error(Code::kNotFound, "{}: the model has no such {}", Spell(id), fields_.key);
}

uint32_t IdTable::Find(const Id& id, uint64_t hash) const {
  return index_.Find(hash, [&](uint32_t slot) { return ids_.Holds(slot, id); });
}

uint32_t IdTable::FindByHash(uint64_t hash) const {
  return index_.Find(hash, [&](uint32_t slot) { return HashOf(Copy(slot)) == hash; });
}

uint32_t IdTable::Find(const Id& id) const { return Find(id, HashOf(id)); }

void IdTable::Prefetch(uint64_t soon, uint64_t later) const {
  index_.Prefetch(later);
  const uint32_t likely = index_.Find(soon, [](uint32_t /*slot*/) { return true; });
  if (likely != kNoSlot) ids_.Prefetch(likely);
}

void IdTable::Occupy(uint32_t slot, const Id& id, uint64_t hash) {
  index_.Insert(hash, slot);
  most_ = std::max(most_, size());
  key_bytes_ += HeapBytes(id);
}

uint32_t IdTable::Insert(const Id& id, uint64_t hash) {
  uint32_t slot = 0;
  if (slot_is_index()) {
    slot = static_cast<uint32_t>(std::get<int64_t>(id));
  } else {
    slot = holes_.empty() ? next_slot_++ : holes_.extract(holes_.begin()).value();
  }
  if (slot == ids_.size()) ids_.Resize(slot + 1);
  ids_.Set(slot, id);
  Occupy(slot, id, hash);
  return slot;
}

void IdTable::Erase(uint32_t slot) {
  const Id id = Copy(slot);
  index_.Erase(HashOf(id), slot);
  key_bytes_ -= HeapBytes(id);
  ids_.Set(slot, {});
  if (!slot_is_index()) holes_.insert(slot);
}

void IdTable::Rename(uint32_t slot, const Id& id) {
  Erase(slot);
  holes_.erase(slot);
  ids_.Set(slot, id);
  Occupy(slot, id, HashOf(id));
}

void IdTable::Retire(uint32_t slot) {
  Erase(slot);
  holes_.erase(slot);
  retired_.insert(slot);
}

void IdTable::ReleaseRetired() {
  if (!slot_is_index()) holes_.merge(retired_);
  retired_.clear();
}

std::optional<int64_t> IdTable::index_count() const {
  return kind_ == IdKind::kIndex && bounded_ ? std::optional(capacity_) : std::nullopt;
}

size_t IdTable::MemoryBytes() const {
  return ids_.size() * ids_.slot_bytes() + index_.MemoryBytes() + key_bytes_;
}

size_t IdTable::HeapBytes(const Id& id) {
  const auto* key = std::get_if<std::string>(&id);
  return key != nullptr && key->size() >= 16 ? key->size() + kAllocationOverheadBytes : 0;
}

size_t IdTable::GrowthOver(size_t count, size_t row_bytes) const {
  // The largest record that anyone keeps for a slot in one array. Those are copied one at a time.
  constexpr size_t kLargestRecordBytes = 64;
  const size_t added = count - std::min(count, spare());
  const size_t slots = ids_.size() + added;
  return added * (ids_.slot_bytes() + row_bytes) + index_.GrowthOver(count) +
         (slots > ids_.capacity() ? slots * kLargestRecordBytes : 0);
}

void IdTable::Save(Encoder& out) const {
  out.PutVarint(ids_.size());
  for (uint32_t slot = 0; slot < slots(); ++slot) PutId(out, Copy(slot));
  out.PutVarint(most_);
  out.PutVector(std::vector(retired_.begin(), retired_.end()));
}

void IdTable::Load(Decoder& in, int format) {
  constexpr std::string_view kWrongSize = "an axis has the wrong size";
  const size_t slots = in.GetCount(1);
  const auto capacity = static_cast<size_t>(capacity_);
  // Retired slots are not counted against the capacity.
  if (!in.Require(fixed_ ? slots == capacity : slots <= 2 * capacity, kWrongSize)) return;
  ids_.Resize(slots);
  for (size_t slot = 0; slot < slots; ++slot) ids_.Set(slot, GetId(in));
  most_ = format == 1 ? slots : in.GetVarint();
  in.Require(most_ <= slots, kWrongSize);
  if (format == 1) return;
  for (const uint32_t slot : in.GetVector<uint32_t>()) {
    if (in.Require(!fixed_ && slot < slots && !InUse(slot), kWrongSize)) retired_.insert(slot);
  }
}

bool IdTable::IndexLoaded() {
  const size_t slots = ids_.size();
  LargeVector<uint64_t> hashes(slots);
  for (size_t slot = 0; slot < slots; ++slot) hashes[slot] = HashOf(Copy(slot));
  index_.Reserve(slots);
  for (uint32_t slot = 0; slot < slots; ++slot) {
    constexpr size_t kLookAhead = 16;
    index_.Prefetch(hashes[std::min<size_t>(slot + kLookAhead, slots - 1)]);
    if (InUse(slot)) {
      const Id id = Copy(slot);
      if (room() == 0 || !Check(id).ok() || Find(id, hashes[slot]) != kNoSlot) return false;
      if (slot_is_index() && id != Id(int64_t{slot})) return false;
      Occupy(slot, id, hashes[slot]);
    } else if (!retired_.contains(slot)) {
      continue;
    }
    if (slot_is_index()) continue;
    while (next_slot_ < slot) holes_.insert(holes_.end(), next_slot_++);
    ++next_slot_;
  }
  return true;
}

}  // namespace oteg
