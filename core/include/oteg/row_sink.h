#pragma once

#include <span>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"

namespace oteg {

// Takes the next row of a tensor: columns x depth values.
template <typename Scalar>
using RowSink = absl::FunctionRef<absl::Status(std::span<const Scalar>)>;

}  // namespace oteg
