#pragma once

#include <span>
#include <string>
#include <vector>

#include "axis/name_pool.h"
#include "oteg/catalog.h"

namespace oteg {

// Each user slot's tags.
class UserTags {
 public:
  void Set(uint32_t user, std::span<const std::string> tags);
  // It takes any slot, and kNoSlot.
  std::span<const uint32_t> Of(uint32_t user) const {
    return user < users_.size() ? users_[user] : std::span<const uint32_t>();
  }
  // Their numbers, with kNoSlot for one that no user has.
  std::vector<uint32_t> Find(std::span<const std::string> tags) const;
  bool HasAll(uint32_t user, std::span<const uint32_t> tags) const {
    return std::ranges::all_of(tags,
                               [&](uint32_t tag) { return std::ranges::count(Of(user), tag) > 0; });
  }
  const std::string& NameOf(uint32_t tag) const { return names_.NameOf(tag); }

  size_t MemoryBytes() const;
  // About the most that these users' tags add to that. There will be `slots`.
  size_t GrowthOver(std::span<const User> users, size_t slots) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, const IdTable& users);

 private:
  LargeVector<NamePool::Numbers> users_;  // Up to the last slot that has needed one.
  NamePool names_;
  size_t uses_ = 0;
};

}  // namespace oteg
