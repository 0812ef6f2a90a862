#include "axis/user_tags.h"

#include "oteg/limits.h"

namespace oteg {

void UserTags::Set(uint32_t user, std::span<const std::string> tags) {
  if (tags.empty() && Of(user).empty()) return;
  if (user >= users_.size()) users_.resize(user + 1);
  NamePool::Numbers numbers;
  names_.Acquire(tags, numbers);
  names_.Release(users_[user]);
  uses_ += numbers.size() - users_[user].size();
  users_[user].swap(numbers);
}

std::vector<uint32_t> UserTags::Find(std::span<const std::string> tags) const {
  std::vector<uint32_t> numbers;
  numbers.reserve(tags.size());
  for (const std::string& tag : tags) numbers.push_back(names_.Find(tag));
  return numbers;
}

size_t UserTags::MemoryBytes() const {
  return users_.size() * sizeof(NamePool::Numbers) + uses_ * sizeof(uint32_t) +
         names_.MemoryBytes();
}

size_t UserTags::GrowthOver(std::span<const User> users, size_t slots) const {
  NamePool::Estimate names(names_);
  size_t bytes = (slots - std::min(slots, users_.size())) * sizeof(NamePool::Numbers);
  for (const User& user : users) {
    bytes += user.tags.size() * sizeof(uint32_t);
    for (const std::string& tag : user.tags) names.Add(tag);
  }
  return bytes + names.Bytes(0);
}

void UserTags::Save(Encoder& out) const {
  names_.Save(out);
  out.PutVarint(users_.size());
  for (const NamePool::Numbers& tags : users_) PutNumbers(out, tags);
}

void UserTags::Load(Decoder& in, const IdTable& users) {
  constexpr std::string_view kProblem = "the users' tags are invalid";
  names_.Load(in);
  const size_t count = in.GetCount(1);
  if (!in.Require(count <= users.slots(), kProblem)) return;
  users_.resize(count);
  for (uint32_t user = 0; user < count && in.ok(); ++user) {
    names_.LoadUses(in, users.InUse(user) ? kMaxContextTags : 0, users_[user]);
    uses_ += users_[user].size();
  }
}

}  // namespace oteg
