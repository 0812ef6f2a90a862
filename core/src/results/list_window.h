#pragma once

#include <deque>

#include "absl/container/inlined_vector.h"
#include "base/flat_hash.h"
#include "oteg/internal/codec.h"

namespace oteg {

// A list that a report or a click has named.
struct OpenList {
  // An item is a hash of its id, with this bit set once it has been clicked.
  static constexpr uint32_t kClicked = 1;
  static uint32_t EntryOf(uint64_t item_hash) {
    return static_cast<uint32_t>(item_hash) & ~kClicked;
  }

  struct Head {
    uint64_t nonce;
    int64_t time;
    uint64_t number = 0;  // Among the model's reports, from 1; zero until it has been reported.
    uint64_t shown = 0;   // So many of the items are the report's. The rest were only clicked.
  };

  Head head;
  absl::InlinedVector<uint32_t, 10> items;
};

// The latest lists, so that each report and each click counts once, in whatever order they come.
class ListWindow {
 public:
  // It keeps fewer if they have over 16 items each.
  explicit ListWindow(size_t capacity) : capacity_(capacity) {}

  // Null if absent.
  const OpenList* Find(uint64_t nonce) const;
  // Calls edit(list), on a new one at `time` if there is none. Then the oldest may go.
  void Edit(uint64_t nonce, int64_t time, absl::FunctionRef<void(OpenList&)> edit);

  size_t MemoryBytes() const { return BytesOf(lists_.size(), items_); }
  // The most that these add, even for a moment.
  size_t GrowthOver(size_t lists, size_t items) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  static size_t BytesOf(size_t lists, size_t items);

  size_t capacity_;
  std::deque<OpenList> lists_;  // Oldest first.
  uint64_t gone_ = 0;
  size_t items_ = 0;
  FlatMap<uint64_t, uint64_t> positions_;  // By nonce: gone_ more than its place in lists_.
};

}  // namespace oteg
