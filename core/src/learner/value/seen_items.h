#pragma once

#include <deque>

#include "learner/learner.h"

namespace oteg {

// A value model's histories: the items on which each user has given feedback. It holds nothing
// unless the config has a history_length.
class SeenItems {
 public:
  explicit SeenItems(const Axes& axes) : axes_(axes) {}

  // Null if there is none.
  const History* Of(uint32_t user) const { return user < users_.size() ? &users_[user] : nullptr; }
  void Record(Index cell);
  void ForgetUser(uint32_t user);
  void Sweep(Pauses& pauses);

  size_t MemoryBytes() const { return users_.size() * sizeof(History) + heap_bytes_; }
  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);

 private:
  void Edit(uint32_t user, absl::FunctionRef<void(History&)> change);

  Axes axes_;
  std::deque<History> users_;
  size_t heap_bytes_ = 0;
};

}  // namespace oteg
