#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "axis/id_column.h"
#include "base/hash_index.h"
#include "oteg/config.h"
#include "oteg/event.h"
#include "oteg/internal/codec.h"

namespace oteg {

// The users, or the items, that a model knows, and the dense slot that each one occupies.
class IdTable {
 public:
  // How the API spells this axis, for error messages.
  struct Fields {
    std::string_view index;  // "i"
    std::string_view key;    // "user"
    std::string_view size;   // "m"
    bool is_packed;          // See IdColumn.
  };

  static constexpr Fields kUsers = {"i", "user", "m", true};
  static constexpr Fields kItems = {"j", "item", "n", false};

  // A `fixed` axis has all `capacity` slots from the start, and there index i takes slot i.
  // Otherwise slots are handed out as ids arrive, so unused indices cost nothing.
  IdTable(Fields fields, IdKind kind, std::optional<int64_t> capacity, bool fixed);

  // Whether `id` is of this axis's kind and range. The other methods take only such ids.
  absl::Status Check(const Id& id) const;
  // Whether `id` fits, once `earlier` other new ids have been added.
  absl::Status CheckRoom(const Id& id, size_t earlier) const;
  size_t room() const { return static_cast<size_t>(capacity_) - size(); }

  // `hash` is HashOf(id). kNoSlot if the id is absent.
  uint32_t Find(const Id& id, uint64_t hash) const;
  uint32_t Find(const Id& id) const;
  // For an id of which only the hash is known.
  uint32_t FindByHash(uint64_t hash) const;
  // Check and Find, with NOT_FOUND for an absent id.
  absl::StatusOr<uint32_t> Require(const Id& id) const;
  // Find takes two loads: the first is started for the hash `later`, the second for `soon`.
  void Prefetch(uint64_t soon, uint64_t later) const;
  // `id` is absent and there is room. Returns its slot.
  uint32_t Insert(const Id& id, uint64_t hash);
  void Erase(uint32_t slot);
  // Gives the slot to another id, which is absent. The axis is not fixed.
  void Rename(uint32_t slot, const Id& id);
  // As Erase, but the slot is not handed out again until ReleaseRetired, so that what still refers
  // to it can be cleared for many slots in one pass. On a fixed axis, release it at once.
  void Retire(uint32_t slot);
  size_t retired() const { return retired_.size(); }
  void ReleaseRetired();

  bool fixed() const { return fixed_; }
  size_t size() const { return index_.size(); }
  // How many more ids fit in the memory that it has already had.
  size_t spare() const { return most_ - size(); }
  size_t slots() const { return ids_.size(); }
  // Missing if the slot is free. The first is not for users.
  const Id& At(uint32_t slot) const { return ids_.At(slot); }
  Id Copy(uint32_t slot) const { return ids_.Copy(slot); }
  bool InUse(uint32_t slot) const { return ids_.Has(slot); }
  // The number of indices, if this is an axis of indices with a given size.
  std::optional<int64_t> index_count() const;

  size_t MemoryBytes() const;
  // What an id's key takes beyond its slot.
  static size_t HeapBytes(const Id& id);
  // The most that `count` more ids take but for their keys, if others keep `row_bytes` for each
  // slot. It includes the moment at which an array is copied to a larger one.
  size_t GrowthOver(size_t count, size_t row_bytes) const;
  void Save(Encoder& out) const;
  // Loading takes both steps. The second checks the ids and makes them findable; it returns false
  // if one is invalid or stored twice.
  void Load(Decoder& in, int format);
  [[nodiscard]] bool IndexLoaded();

 private:
  bool slot_is_index() const { return fixed_ && kind_ == IdKind::kIndex; }
  // "user = \"ann\"", or "i = 7".
  std::string Spell(const Id& id) const;
  // Makes the id, which is in `slot`, findable.
  void Occupy(uint32_t slot, const Id& id, uint64_t hash);

  Fields fields_;
  IdKind kind_;
  bool bounded_;
  int64_t capacity_;
  bool fixed_;
  IdColumn ids_;
  HashIndex index_;
  std::set<uint32_t> holes_;  // The free slots below next_slot_; the lowest is used first.
  std::set<uint32_t> retired_;
  uint32_t next_slot_ = 0;
  size_t most_;  // The largest that size() has been, or the size of a fixed axis.
  size_t key_bytes_ = 0;
};

}  // namespace oteg
