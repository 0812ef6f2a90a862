// Snapshot files as a disk might damage them.
#include "exercise.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  auto model = oteg::DecodeSnapshot(oteg::BytesOf(data, size), oteg::kFuzzMemory);
  if (model.ok()) oteg::Exercise(*model);
  return 0;
}
