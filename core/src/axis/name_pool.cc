#include "axis/name_pool.h"

#include "axis/id_codec.h"
#include "base/format.h"

namespace oteg {

uint32_t NamePool::Acquire(const std::string& name) {
  const Id id = name;
  const uint64_t hash = HashOf(id);
  uint32_t number = names_.Find(id, hash);
  if (number == kNoSlot) number = names_.Insert(id, hash);
  uses_.resize(names_.slots());
  ++uses_[number];
  return number;
}

void NamePool::Acquire(std::span<const std::string> names, Numbers& numbers) {
  for (const std::string& name : names) {
    const uint32_t number = Acquire(name);
    if (std::ranges::count(numbers, number) == 0) {
      numbers.push_back(number);
    } else {
      --uses_[number];
    }
  }
}

void NamePool::Release(std::span<const uint32_t> numbers) {
  for (const uint32_t number : numbers) {
    if (--uses_[number] == 0) names_.Erase(number);
  }
}

void NamePool::Estimate::Add(const std::string& name) {
  const Id id = name;
  const uint64_t hash = HashOf(id);
  if (pool_.names_.Find(id, hash) == kNoSlot && hashes_.insert(hash).second)
    key_bytes_ += IdTable::HeapBytes(id);
}

size_t NamePool::Estimate::Bytes(size_t row_bytes) const {
  return key_bytes_ + pool_.names_.GrowthOver(new_names(), row_bytes + sizeof(uint32_t));
}

void NamePool::Load(Decoder& in) {
  names_.Load(in, kFormatVersion);
  in.Require(names_.IndexLoaded(), "a stored name is invalid");
  uses_.resize(names_.slots());
}

void NamePool::LoadUses(Decoder& in, size_t most, Numbers& numbers) {
  constexpr std::string_view kProblem = "a list of names is invalid";
  const std::vector<uint32_t> stored = in.GetVector<uint32_t>();
  if (!in.Require(stored.size() <= most, kProblem)) return;
  for (const uint32_t number : stored) {
    const bool valid =
        number < names_.slots() && names_.InUse(number) && std::ranges::count(numbers, number) == 0;
    if (!in.Require(valid, kProblem)) return;
    ++uses_[number];
    numbers.push_back(number);
  }
}

}  // namespace oteg
