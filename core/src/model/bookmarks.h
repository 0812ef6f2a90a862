#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "oteg/internal/codec.h"
#include "oteg/limits.h"

namespace oteg {

// The positions of the bookmarks that were last moved, by the hashes of their names.
class Bookmarks {
 public:
  // Zero if there is none.
  int64_t PositionOf(uint64_t name) const {
    const auto found = std::ranges::find(marks_, name, &Mark::name);
    return found != marks_.end() ? found->position : 0;
  }
  // Never back, so that a retry of an earlier batch changes nothing.
  void Advance(uint64_t name, int64_t position) {
    if (position <= PositionOf(name)) return;
    std::erase_if(marks_, [name](const Mark& mark) { return mark.name == name; });
    if (marks_.size() == kMaxBookmarks) marks_.erase(marks_.begin());
    marks_.push_back({name, position});
  }

  bool empty() const { return marks_.empty(); }
  size_t MemoryBytes() const { return marks_.size() * sizeof(Mark); }
  void Save(Encoder& out) const { out.PutVector(marks_); }
  void Load(Decoder& in) {
    marks_ = in.GetVector<Mark>();
    in.Require(marks_.size() <= kMaxBookmarks, "there are too many bookmarks");
  }

 private:
  struct Mark {
    uint64_t name;
    int64_t position;
  };

  std::vector<Mark> marks_;  // The one that was moved last is last.
};

}  // namespace oteg
