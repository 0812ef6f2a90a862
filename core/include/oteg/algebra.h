// The t-product algebra of real three-way tensors. Each operation acts on the Fourier faces as its
// namesake does on a matrix. Errors are INVALID_ARGUMENT: shapes that do not fit, an empty tensor,
// an entry that is not finite, or a tensor that is not symmetric or positive definite as required.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "oteg/tensor.h"

namespace oteg {

// The matrix product, with circular convolution of tubes in place of multiplication.
absl::StatusOr<RealTensor> TProduct(const RealTensor& left, const RealTensor& right);
// Transposes each slice, and reverses the order of all slices but the first.
RealTensor Transpose(const RealTensor& tensor);
RealTensor Identity(size_t size, size_t depth);

// tensor = u * s * Transpose(v), with u and v square and orthogonal, and each slice of s diagonal.
struct TSvdFactors {
  RealTensor u;
  RealTensor s;
  RealTensor v;
};
absl::StatusOr<TSvdFactors> TSvd(const RealTensor& tensor);

// The rank of each face, counting singular values above `tolerance` times the largest of all.
absl::StatusOr<std::vector<size_t>> MultiRank(const RealTensor& tensor, double tolerance = 1e-10);
// The number of singular tubes that are not zero: the largest rank of a face.
absl::StatusOr<size_t> TubalRank(const RealTensor& tensor, double tolerance = 1e-10);
// The sum of the nuclear norms of all d faces.
absl::StatusOr<double> NuclearNorm(const RealTensor& tensor);

// The sum of the traces of all d faces, which is d times the trace of the first slice.
absl::StatusOr<double> Trace(const RealTensor& tensor);
// Trace(x * Transpose(y)), which is d times the sum of the entries' products.
absl::StatusOr<double> InnerProduct(const RealTensor& x, const RealTensor& y);

// Whether the tensor is symmetric, and every face positive definite.
bool IsPositiveDefinite(const RealTensor& tensor);
// Of a symmetric tensor.
absl::StatusOr<RealTensor> Exp(const RealTensor& tensor);
// These take positive definite tensors.
absl::StatusOr<RealTensor> Log(const RealTensor& tensor);
// Von Neumann's, with the paper's sign: Trace(w log w - w).
absl::StatusOr<double> Entropy(const RealTensor& w);
// Its Bregman divergence: Trace(x log x - x log y - x + y).
absl::StatusOr<double> Divergence(const RealTensor& x, const RealTensor& y);

// [[0, tensor], [Transpose(tensor), 0]]
RealTensor Sym(const RealTensor& tensor);

// Sym(tensor) = positive - negative, both positive semidefinite. In face f their diagonals are at
// most beta[f], and their traces sum to tau[f].
struct Decomposition {
  RealTensor positive;
  RealTensor negative;
  std::vector<double> beta;
  std::vector<double> tau;
};
// The one with the least tau: twice each face's nuclear norm.
absl::StatusOr<Decomposition> BetaTauDecomposition(const RealTensor& tensor);
// The paper's phi: [[positive, 0], [0, negative]] of that decomposition.
absl::StatusOr<RealTensor> Embed(const RealTensor& tensor);

}  // namespace oteg
