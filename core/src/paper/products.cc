// Products, transposes and traces.
#include <numeric>

#include "algebra/hermitian.h"
#include "oteg/algebra.h"
#include "oteg/status.h"
#include "paper/faces.h"

namespace oteg {

absl::StatusOr<RealTensor> TProduct(const RealTensor& left, const RealTensor& right) {
  if (left.columns() != right.rows() || left.depth() != right.depth()) {
    return Invalid("the tensors are {} and {}: their inner sizes and their depths must agree",
                   ShapeOf(left), ShapeOf(right));
  }
  OTEG_ASSIGN_OR_RETURN(Faces faces, FacesOf(left));
  OTEG_ASSIGN_OR_RETURN(const Faces factors, FacesOf(right));
  for (size_t f = 0; f < faces.size(); ++f) faces[f] = Product(faces[f], factors[f]);
  return FromFaces(faces, left.depth());
}

RealTensor Transpose(const RealTensor& tensor) {
  const size_t depth = tensor.depth();
  RealTensor transposed(tensor.columns(), tensor.rows(), depth);
  for (size_t i = 0; i < tensor.rows(); ++i) {
    for (size_t j = 0; j < tensor.columns(); ++j) {
      for (size_t k = 0; k < depth; ++k) transposed(j, i, (depth - k) % depth) = tensor(i, j, k);
    }
  }
  return transposed;
}

RealTensor Identity(size_t size, size_t depth) {
  RealTensor identity(size, size, depth);
  for (size_t i = 0; i < size && depth > 0; ++i) identity(i, i, 0) = 1;
  return identity;
}

RealTensor Sym(const RealTensor& tensor) {
  const size_t m = tensor.rows();
  const size_t depth = tensor.depth();
  RealTensor sym(m + tensor.columns(), m + tensor.columns(), depth);
  for (size_t i = 0; i < m; ++i) {
    for (size_t j = 0; j < tensor.columns(); ++j) {
      for (size_t k = 0; k < depth; ++k) {
        sym(i, m + j, k) = sym(m + j, i, (depth - k) % depth) = tensor(i, j, k);
      }
    }
  }
  return sym;
}

absl::StatusOr<double> Trace(const RealTensor& tensor) {
  if (tensor.rows() != tensor.columns()) {
    return Invalid("the tensor is {}: it must be square", ShapeOf(tensor));
  }
  return InnerProduct(tensor, Identity(tensor.rows(), tensor.depth()));
}

absl::StatusOr<double> InnerProduct(const RealTensor& x, const RealTensor& y) {
  OTEG_RETURN_IF_ERROR(CheckSameShape(x, y));
  return static_cast<double>(x.depth()) *
         std::inner_product(x.values().begin(), x.values().end(), y.values().begin(), 0.0);
}

}  // namespace oteg
