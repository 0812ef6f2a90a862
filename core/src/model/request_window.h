#pragma once

#include <cstdint>

#include "base/hash_index.h"
#include "base/row_store.h"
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
  void Prefetch(uint64_t id_hash) const { index_.Prefetch(id_hash); }
  // The id is absent. Drops the oldest entry when full.
  void Add(const Entry& entry);

  size_t MemoryBytes() const { return entries_.MemoryBytes() + index_.MemoryBytes(); }
  // The most that this many more ids add, even for a moment.
  size_t GrowthOver(size_t count) const;
  // As Save, but without the predictions, which differ between kinds of CPU.
  void SaveExact(Encoder& out) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  // The entry that is this many places after the oldest.
  const Entry& FromOldest(size_t places) const;

  size_t capacity_;
  RowStore<Entry> entries_{1};  // A ring, once it is full.
  size_t oldest_ = 0;
  HashIndex index_;  // Of entries_, by id_hash.
};

}  // namespace oteg
