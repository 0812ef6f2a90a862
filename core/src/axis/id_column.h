#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <utility>

#include "base/memory.h"
#include "oteg/id.h"

namespace oteg {

// An id in 16 bytes, where an Id takes 40. A key of over 15 bytes is on the heap.
class PackedId {
 public:
  PackedId() = default;
  explicit PackedId(const Id& id);
  PackedId(PackedId&& other) noexcept { *this = std::move(other); }
  PackedId& operator=(PackedId&& other) noexcept {
    std::swap(bytes_, other.bytes_);
    std::swap(form_, other.form_);
    return *this;
  }
  ~PackedId() {
    if (form_ == kLongKey) delete[] Read<char*>();
  }

  bool missing() const { return form_ == kMissing; }
  Id Unpacked() const;
  bool operator==(const Id& id) const {
    if (const auto* text = std::get_if<std::string>(&id))
      return form_ <= kLongKey && key() == *text;
    return form_ == kIndex && id.index() != 0 && Read<int64_t>() == std::get<int64_t>(id);
  }

 private:
  // A lower form is the length of a key that is held here.
  enum Form : uint8_t { kLongKey = 16, kIndex, kMissing };

  template <typename T>
  T Read(size_t at = 0) const {
    T value;
    std::memcpy(&value, &bytes_[at], sizeof value);
    return value;
  }
  std::string_view key() const {
    return form_ == kLongKey ? std::string_view(Read<char*>(), Read<uint32_t>(sizeof(char*)))
                             : std::string_view(bytes_.data(), form_);
  }

  std::array<char, 15> bytes_{};
  uint8_t form_ = kMissing;
};

// Ids by slot. A list refers to its items' ids where they lie, so those are kept whole. Users are
// many more, and theirs are packed.
class IdColumn {
 public:
  explicit IdColumn(bool is_packed) : is_packed_(is_packed) {}

  size_t size() const { return is_packed_ ? packed_.size() : whole_.size(); }
  size_t capacity() const { return is_packed_ ? packed_.capacity() : whole_.capacity(); }
  size_t slot_bytes() const { return is_packed_ ? sizeof(PackedId) : sizeof(Id); }
  void Resize(size_t slots) { is_packed_ ? packed_.resize(slots) : whole_.resize(slots); }

  // Only if it is not packed.
  const Id& At(size_t slot) const { return whole_[slot]; }
  Id Copy(size_t slot) const { return is_packed_ ? packed_[slot].Unpacked() : whole_[slot]; }
  bool Has(size_t slot) const {
    return is_packed_ ? !packed_[slot].missing() : whole_[slot].index() != 0;
  }
  bool Holds(size_t slot, const Id& id) const {
    return is_packed_ ? packed_[slot] == id : whole_[slot] == id;
  }
  void Set(size_t slot, const Id& id) {
    is_packed_ ? void(packed_[slot] = PackedId(id)) : void(whole_[slot] = id);
  }
  void Prefetch(size_t slot) const {
    is_packed_ ? PrefetchLine(&packed_[slot]) : oteg::Prefetch(std::span(&whole_[slot], 1));
  }

 private:
  bool is_packed_;
  LargeVector<Id> whole_;
  LargeVector<PackedId> packed_;
};

}  // namespace oteg
