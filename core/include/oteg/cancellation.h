#pragma once

#include <functional>

#include "absl/status/status.h"

namespace oteg {

// Polled while a call waits or runs long. An error, such as DEADLINE_EXCEEDED, withdraws the call,
// and is given again at every later poll.
using Cancellation = std::function<absl::Status()>;
using Patience = Cancellation;  // Its older name.

// An empty one never cancels.
inline absl::Status Poll(const Cancellation& cancellation) {
  return cancellation ? cancellation() : absl::OkStatus();
}

}  // namespace oteg
