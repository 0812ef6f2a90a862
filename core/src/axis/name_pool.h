#pragma once

#include <span>
#include <string>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "axis/id_table.h"
#include "base/flat_hash.h"

namespace oteg {

// Numbers for names, such as tags. A name keeps its number for as long as it has a use.
class NamePool {
 public:
  using Numbers = absl::InlinedVector<uint32_t, 4>;

  // kNoSlot if the name has no use.
  uint32_t Find(const std::string& name) const { return names_.Find(name); }
  const std::string& NameOf(uint32_t number) const {
    return std::get<std::string>(names_.At(number));
  }
  size_t size() const { return names_.size(); }

  // Gives the name one more use, and returns its number.
  uint32_t Acquire(const std::string& name);
  // Appends the number of each name that is not yet among `numbers`, with a use.
  void Acquire(std::span<const std::string> names, Numbers& numbers);
  void Release(std::span<const uint32_t> numbers);

  // Sums the memory that some names would add.
  class Estimate {
   public:
    explicit Estimate(const NamePool& pool) : pool_(pool) {}
    void Add(const std::string& name);
    size_t new_names() const { return hashes_.size(); }
    // If others keep `row_bytes` for each number.
    size_t Bytes(size_t row_bytes) const;

   private:
    const NamePool& pool_;
    FlatSet<uint64_t> hashes_;
    size_t key_bytes_ = 0;
  };

  size_t MemoryBytes() const { return names_.MemoryBytes() + uses_.size() * sizeof(uint32_t); }
  void Save(Encoder& out) const { names_.Save(out); }
  // Uses are not stored: LoadUses counts them again.
  void Load(Decoder& in);
  // Reads a list of at most `most` numbers, and appends them as Acquire would.
  void LoadUses(Decoder& in, size_t most, Numbers& numbers);

 private:
  IdTable names_{{"", "name", ""}, IdKind::kKey, std::nullopt, false};
  std::vector<uint32_t> uses_;
};

inline void PutNumbers(Encoder& out, std::span<const uint32_t> numbers) {
  out.PutVarint(numbers.size());
  out.PutArray(numbers);
}

}  // namespace oteg
