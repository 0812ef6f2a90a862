#pragma once

#include <chrono>
#include <functional>

#include "storage/files.h"

namespace oteg {

// Keeps a long write out of the journals' way. A journal's sync waits for whatever else is on its
// way to the disk. So while one is in use the file goes out in small steps, with a rest after each.
class Pace {
 public:
  explicit Pace(std::function<bool()> journal_in_use)
      : journal_in_use_(std::move(journal_in_use)) {}

  absl::Status Append(PendingFile& file, std::string_view bytes);

 private:
  using Steady = std::chrono::steady_clock;

  std::function<bool()> journal_in_use_;  // Empty for full speed.
  uint64_t step_end_ = 0;
  Steady::time_point step_start_ = Steady::now();
  Steady::duration rested_{};
};

}  // namespace oteg
