// A real tensor as its Fourier faces 0 to d / 2, and the checks that the algebra shares.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "absl/status/statusor.h"
#include "oteg/tensor.h"

namespace oteg {

using Faces = std::vector<Eigen::MatrixXcd>;

// Fails if the tensor is empty or not finite.
absl::StatusOr<Faces> FacesOf(const RealTensor& tensor);
// Also fails unless it is symmetric, to within rounding.
absl::StatusOr<Faces> SymmetricFacesOf(const RealTensor& tensor);
RealTensor FromFaces(const Faces& faces, size_t depth);

// "3 x 2 x 4"
std::string ShapeOf(const RealTensor& tensor);
absl::Status CheckSameShape(const RealTensor& x, const RealTensor& y);

}  // namespace oteg
