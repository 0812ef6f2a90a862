#pragma once

#include <cstdint>

#include "oteg/cancellation.h"

namespace oteg {

// Lets readers in during a pass over a whole model. They may find some rows done and others not,
// but no row half done. A pass cannot be undone, so after an error it goes on without pausing.
class Pauses {
 public:
  // `between` outlives this.
  explicit Pauses(const Cancellation& between) : between_(between) {}

  void AfterRow() {
    if (++rows_ % kRowsBetweenPolls == 0 && status_.ok()) status_ = Poll(between_);
  }
  const absl::Status& status() const { return status_; }

 private:
  static constexpr uint32_t kRowsBetweenPolls = 64;

  const Cancellation& between_;
  uint32_t rows_ = 0;
  absl::Status status_;
};

}  // namespace oteg
