#pragma once

#include "registry/resources.h"
#include "storage/snapshot_file.h"

namespace oteg {

// A model's snapshot as of one moment, to be read once while the model goes on changing. A small
// model is copied, and a large one is written by a child process.
class FrozenCopy {
 public:
  // The model must not change during this call, which is quick. RESOURCE_EXHAUSTED if there is no
  // way to make one.
  static absl::StatusOr<FrozenCopy> Of(const Model& model, const FileHeader& header,
                                       Resources& resources);

  // Its size is known. It fails with ABORTED if memory runs short meanwhile.
  absl::StatusOr<ByteSource> Open() &&;

 private:
  explicit FrozenCopy(ByteSource source) : source_(std::move(source)) {}

  ByteSource source_;  // If it has no size, that is its first eight bytes.
};

}  // namespace oteg
