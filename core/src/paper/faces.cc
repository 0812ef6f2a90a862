#include "paper/faces.h"

#include "oteg/status.h"

namespace oteg {

std::string ShapeOf(const RealTensor& tensor) {
  return fmt::format("{} x {} x {}", tensor.rows(), tensor.columns(), tensor.depth());
}

absl::Status CheckSameShape(const RealTensor& x, const RealTensor& y) {
  if (ShapeOf(x) == ShapeOf(y)) return absl::OkStatus();
  return Invalid("the tensors are {} and {}: they must have one shape", ShapeOf(x), ShapeOf(y));
}

absl::StatusOr<Faces> FacesOf(const RealTensor& tensor) {
  if (tensor.values().empty()) return Invalid("the tensor is {}: it is empty", ShapeOf(tensor));
  for (const double value : tensor.values()) {
    if (!std::isfinite(value)) return Invalid("the tensor holds {}: it must be finite", value);
  }
  const ComplexTensor transformed = Fft(tensor);
  Faces faces(tensor.depth() / 2 + 1, Eigen::MatrixXcd(tensor.rows(), tensor.columns()));
  for (size_t f = 0; f < faces.size(); ++f) {
    for (Eigen::Index i = 0; i < faces[f].rows(); ++i) {
      for (Eigen::Index j = 0; j < faces[f].cols(); ++j) faces[f](i, j) = transformed(i, j, f);
    }
  }
  return faces;
}

absl::StatusOr<Faces> SymmetricFacesOf(const RealTensor& tensor) {
  if (tensor.rows() != tensor.columns()) {
    return Invalid("the tensor is {}: it must be square", ShapeOf(tensor));
  }
  OTEG_ASSIGN_OR_RETURN(Faces faces, FacesOf(tensor));
  double size = 0;
  double skew = 0;
  for (const Eigen::MatrixXcd& face : faces) {
    size += face.norm();
    skew += (face - face.adjoint()).norm();
  }
  if (skew > 1e-9 * size + 1e-13) return Invalid("the tensor must equal its transpose");
  return faces;
}

RealTensor FromFaces(const Faces& faces, size_t depth) {
  ComplexTensor transformed(faces[0].rows(), faces[0].cols(), depth);
  for (size_t f = 0; f < faces.size(); ++f) {
    for (Eigen::Index i = 0; i < faces[f].rows(); ++i) {
      for (Eigen::Index j = 0; j < faces[f].cols(); ++j) transformed(i, j, f) = faces[f](i, j);
    }
  }
  return InverseFft(transformed);
}

}  // namespace oteg
