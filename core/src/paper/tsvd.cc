// The t-SVD, and the measures of complexity that follow from it.
#include <Eigen/SVD>
#include <algorithm>

#include "oteg/algebra.h"
#include "oteg/status.h"
#include "paper/faces.h"

namespace oteg {
namespace {

// Its rotations keep a real face's factors real, which the inverse transform relies on.
using Svd = Eigen::JacobiSVD<Eigen::MatrixXcd, Eigen::HouseholderQRPreconditioner>;

// Of all d faces.
absl::StatusOr<std::vector<Eigen::VectorXd>> SingularValues(const RealTensor& tensor) {
  OTEG_ASSIGN_OR_RETURN(const Faces faces, FacesOf(tensor));
  std::vector<Eigen::VectorXd> values;
  values.reserve(tensor.depth());
  for (const Eigen::MatrixXcd& face : faces) values.push_back(Svd(face).singularValues());
  while (values.size() < tensor.depth()) values.push_back(values[tensor.depth() - values.size()]);
  return values;
}

}  // namespace

absl::StatusOr<TSvdFactors> TSvd(const RealTensor& tensor) {
  OTEG_ASSIGN_OR_RETURN(Faces s, FacesOf(tensor));
  Faces u;
  Faces v;
  for (Eigen::MatrixXcd& face : s) {
    const Svd svd(face, Eigen::ComputeFullU | Eigen::ComputeFullV);
    u.push_back(svd.matrixU());
    v.push_back(svd.matrixV());
    face.setZero();
    face.diagonal().real() = svd.singularValues();
  }
  const size_t depth = tensor.depth();
  return TSvdFactors{FromFaces(u, depth), FromFaces(s, depth), FromFaces(v, depth)};
}

absl::StatusOr<std::vector<size_t>> MultiRank(const RealTensor& tensor, double tolerance) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<Eigen::VectorXd> values, SingularValues(tensor));
  double largest = 0;
  for (const Eigen::VectorXd& face : values) largest = std::max(largest, face[0]);
  std::vector<size_t> ranks(values.size());
  for (size_t f = 0; f < ranks.size(); ++f) {
    ranks[f] = (values[f].array() > tolerance * largest).count();
  }
  return ranks;
}

absl::StatusOr<size_t> TubalRank(const RealTensor& tensor, double tolerance) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<size_t> ranks, MultiRank(tensor, tolerance));
  return std::ranges::max(ranks);
}

absl::StatusOr<double> NuclearNorm(const RealTensor& tensor) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<Eigen::VectorXd> values, SingularValues(tensor));
  double norm = 0;
  for (const Eigen::VectorXd& face : values) norm += face.sum();
  return norm;
}

}  // namespace oteg
