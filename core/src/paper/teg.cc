#include "oteg/teg.h"

#include <Eigen/Cholesky>

#include "algebra/hermitian.h"
#include "algebra/roots_of_unity.h"
#include "oteg/algebra.h"
#include "oteg/status.h"
#include "paper/faces.h"

namespace oteg {
namespace {

constexpr int kMaxIterations = 1000;
constexpr double kTolerance = 1e-13;  // On each constraint, relative to the trace.

// The projection's dual: minimise Tr exp(log W - sum a_c normal_c) + sum a_c bound_c over a >= 0.
struct Dual {
  struct Point {
    Eigen::VectorXd multipliers;
    std::vector<Spectrum> spectra;  // Of the exponent.
    Faces primal;
    double trace = 0;
    double value = 0;
    Eigen::VectorXd slack;  // The gradient.
    double violation = 0;   // Of the KKT conditions.
  };

  Point At(const Eigen::VectorXd& multipliers) const {
    Point point{.multipliers = multipliers, .slack = bounds};
    for (size_t f = 0; f < log.size(); ++f) {
      Eigen::MatrixXcd exponent = log[f];
      for (Eigen::Index c = 0; c < bounds.size(); ++c) exponent -= multipliers[c] * normals[c][f];
      point.spectra.push_back(Decompose(exponent));
      const Eigen::MatrixXcd& face = point.primal.emplace_back(
          MatrixFunction(point.spectra[f], [](double x) { return std::exp(x); }));
      point.trace += roots.Multiplicity(f) * face.trace().real();
      for (Eigen::Index c = 0; c < bounds.size(); ++c) {
        point.slack[c] -=
            roots.Multiplicity(f) * normals[c][f].reshaped().dot(face.reshaped()).real();
      }
    }
    point.value = point.trace + multipliers.dot(bounds);
    for (Eigen::Index c = 0; c < bounds.size(); ++c) {
      if (IsFree(point, c)) point.violation = std::max(point.violation, std::abs(point.slack[c]));
    }
    return point;
  }

  static bool IsFree(const Point& point, Eigen::Index c) {
    return point.multipliers[c] > 0 || point.slack[c] < 0;
  }

  // Daleckii and Krein: in the eigenbasis, exp's derivative multiplies entry (a, b) by the divided
  // difference of exp at eigenvalues a and b.
  Eigen::MatrixXd Hessian(const Point& point, const std::vector<Eigen::Index>& free) const {
    const Eigen::Index size = log[0].rows();
    Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(std::ssize(free), std::ssize(free));
    for (size_t f = 0; f < log.size(); ++f) {
      const auto& [values, vectors] = point.spectra[f];
      Eigen::MatrixXd weights(size, size);
      for (Eigen::Index a = 0; a < size; ++a) {
        for (Eigen::Index b = 0; b <= a; ++b) {
          const double gap = values[a] - values[b];
          weights(a, b) = weights(b, a) =
              std::sqrt(std::exp(values[a]) * (gap > 0 ? -std::expm1(-gap) / gap : 1));
        }
      }
      Eigen::MatrixXcd columns(size * size, free.size());
      for (Eigen::Index at = 0; at < columns.cols(); ++at) {
        const Eigen::MatrixXcd rotated =
            Product(vectors.adjoint(), Product(normals[free[at]][f], vectors));
        columns.col(at) = rotated.cwiseProduct(weights).reshaped();
      }
      hessian += roots.Multiplicity(f) * Gram(columns).real();
    }
    return hessian;
  }

  // A Newton step in the multipliers that are not held at zero. Constraints may be dependent, so
  // it is damped; heavy damping makes it a projected gradient step, which always descends.
  Point StepFrom(const Point& point, double damping) const {
    std::vector<Eigen::Index> free;
    for (Eigen::Index c = 0; c < bounds.size(); ++c) {
      if (IsFree(point, c)) free.push_back(c);
    }
    Eigen::MatrixXd hessian = Hessian(point, free);
    hessian.diagonal().array() += damping * hessian.diagonal().maxCoeff();
    Eigen::VectorXd multipliers = point.multipliers;
    multipliers(free) -= Eigen::VectorXd(hessian.ldlt().solve(Eigen::VectorXd(point.slack(free))));
    return At(multipliers.cwiseMax(0));
  }

  RootsOfUnity roots;
  Faces log;
  std::vector<Faces> normals;
  Eigen::VectorXd bounds;
};

}  // namespace

absl::StatusOr<Teg> Teg::Create(RealTensor start) {
  OTEG_RETURN_IF_ERROR(Prefixed("start: ", Log(start).status()));
  return Teg(std::move(start));
}

absl::Status Teg::Step(const RealTensor& gradient, double rate) {
  OTEG_RETURN_IF_ERROR(CheckSameShape(iterate_, gradient));
  OTEG_ASSIGN_OR_RETURN(RealTensor exponent, Log(iterate_));
  const RealTensor mirrored = Transpose(gradient);
  for (size_t at = 0; at < exponent.values().size(); ++at) {
    exponent.values()[at] -= rate * (gradient.values()[at] + mirrored.values()[at]) / 2;
  }
  OTEG_ASSIGN_OR_RETURN(iterate_, Exp(exponent));
  return absl::OkStatus();
}

absl::Status Teg::NormaliseTrace(double trace) {
  const double factor = trace / *Trace(iterate_);
  if (!(factor > 0 && std::isfinite(factor))) return Invalid("trace = {}: must be positive", trace);
  for (double& value : iterate_.values()) value *= factor;
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> Teg::Project(std::span<const Constraint> constraints) {
  OTEG_ASSIGN_OR_RETURN(const RealTensor log, Log(iterate_));
  Dual dual{RootsOfUnity(log.depth()), *FacesOf(log), {}, Eigen::VectorXd(constraints.size())};
  for (const Constraint& constraint : constraints) {
    OTEG_RETURN_IF_ERROR(CheckSameShape(iterate_, constraint.normal));
    if (!std::isfinite(constraint.bound)) {
      return Invalid("bound = {}: must be finite", constraint.bound);
    }
    dual.bounds[std::ssize(dual.normals)] = constraint.bound;
    OTEG_ASSIGN_OR_RETURN(dual.normals.emplace_back(), SymmetricFacesOf(constraint.normal));
  }
  Dual::Point point = dual.At(Eigen::VectorXd::Zero(dual.bounds.size()));
  double damping = 1e-6;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    if (point.violation <= kTolerance * point.trace) {
      iterate_ = FromFaces(point.primal, log.depth());
      return std::vector<double>(point.multipliers.begin(), point.multipliers.end());
    }
    Dual::Point next = dual.StepFrom(point, damping);
    // Near the end, rounding hides the value's descent but not the violation's.
    const double rounding = 1e-13 * std::abs(point.value);
    const bool better = next.value < point.value - rounding ||
                        (next.value < point.value + rounding && next.violation < point.violation);
    damping = std::max(1e-10, better ? damping / 10 : damping * 10);
    if (better) point = std::move(next);
  }
  return Error(Code::kFailedPrecondition, "a constraint is still {} from being met",
               point.violation);
}

}  // namespace oteg
