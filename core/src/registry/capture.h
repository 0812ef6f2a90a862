#pragma once

#include "registry/hosted_model.h"

namespace oteg {

// A snapshot that can be written once.
struct Image {
  FileHeader header;
  uint64_t size;
  absl::FunctionRef<absl::Status(ByteSink)> write;
  bool writers_wait = false;
};

// Passes `store` the model as it is in one turn, unless its latest snapshot is of that revision.
// `prepare` runs in that turn first. Writers go on meanwhile if memory allows. If it runs short,
// `store` fails and is called again, and this time they wait.
absl::Status Capture(HostedModel& hosted, const Cancellation& cancellation,
                     absl::FunctionRef<absl::Status()> prepare,
                     absl::FunctionRef<absl::Status(const Image&)> store);

}  // namespace oteg
