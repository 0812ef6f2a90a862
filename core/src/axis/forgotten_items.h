#pragma once

#include <deque>

#include "base/flat_hash.h"
#include "oteg/internal/codec.h"
#include "oteg/limits.h"

namespace oteg {

// Hashes of the ids of the items that were forgotten last.
class ForgottenItems {
 public:
  bool empty() const { return order_.empty(); }
  bool Has(uint64_t hash) const { return hashes_.contains(hash); }
  // It keeps as many as the model has item slots, or kLeastForgottenItems if that is more.
  void Add(uint64_t hash, size_t slots) {
    if (!hashes_.insert(hash).second) return;
    order_.push_back(hash);
    if (order_.size() <= std::max(slots, kLeastForgottenItems)) return;
    hashes_.erase(order_.front());
    order_.pop_front();
  }

  size_t MemoryBytes() const { return order_.size() * 3 * sizeof(uint64_t); }
  void Save(Encoder& out) const {
    out.PutVarint(order_.size());
    for (const uint64_t hash : order_) out.Put(hash);
  }
  void Load(Decoder& in, size_t slots) {
    for (const uint64_t hash : in.GetVector<uint64_t>()) Add(hash, slots);
  }

 private:
  std::deque<uint64_t> order_;
  FlatSet<uint64_t> hashes_;
};

}  // namespace oteg
