#pragma once

#include <cstdint>
#include <functional>
#include <utility>

#include "base/flat_hash.h"
#include "base/memory.h"
#include "oteg/internal/codec.h"

namespace oteg {

// The answers to the latest events that carried a request id. Ids and contents are held as
// 64-bit hashes; to mistake a new event for a repeat, both would have to collide.
class RequestWindow {
 public:
  struct Entry {
    uint64_t id_hash;
    uint64_t content_hash;
    double prediction;
    int64_t step;
  };

  explicit RequestWindow(size_t capacity) : capacity_(capacity) {}

  // Null if absent. Valid until the next Add.
  const Entry* Find(uint64_t id_hash) const;
  // A hint that this id will soon be looked for, or added.
  void Prefetch(uint64_t id_hash) const;
  // The id is absent. Drops the oldest entry when full.
  void Add(const Entry& entry);

  size_t MemoryBytes() const;
  // The most that this many more ids add, even for a moment.
  size_t GrowthOver(size_t count) const;
  // As Save, but without the predictions, which differ between kinds of CPU.
  void SaveExact(Encoder& out) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  using Positions = FlatMap<uint64_t, size_t, absl::Hash<uint64_t>, std::equal_to<>,
                            HugePageAllocator<std::pair<const uint64_t, size_t>>>;

  size_t capacity_;
  LargeVector<Entry> entries_;  // A ring, once it is full.
  size_t oldest_ = 0;
  Positions positions_;  // In entries_, by id_hash.
};

}  // namespace oteg
