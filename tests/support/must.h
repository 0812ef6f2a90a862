#pragma once

#include <stdexcept>

#include "oteg/status.h"

namespace oteg {

// An error fails the test or the benchmark, by exception.
inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}
template <typename Value>
Value Must(absl::StatusOr<Value> result) {
  Must(result.status());
  return *std::move(result);
}

}  // namespace oteg
