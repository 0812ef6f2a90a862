// Functions of a symmetric tensor's eigenvalues.
#include <algorithm>

#include "algebra/hermitian.h"
#include "oteg/algebra.h"
#include "oteg/status.h"
#include "paper/faces.h"

namespace oteg {
namespace {

// Fails with `rule` unless `function` is finite at every eigenvalue.
absl::StatusOr<RealTensor> Apply(const RealTensor& tensor, double (*function)(double),
                                 std::string_view rule) {
  OTEG_ASSIGN_OR_RETURN(Faces faces, SymmetricFacesOf(tensor));
  for (size_t f = 0; f < faces.size(); ++f) {
    const Spectrum spectrum = Decompose(faces[f]);
    for (const double value : spectrum.values) {
      if (!std::isfinite(function(value))) {
        return Invalid("face {} has the eigenvalue {}: {}", f, value, rule);
      }
    }
    faces[f] = MatrixFunction(spectrum, function);
  }
  return FromFaces(faces, tensor.depth());
}

}  // namespace

bool IsPositiveDefinite(const RealTensor& tensor) { return Log(tensor).ok(); }

absl::StatusOr<RealTensor> Exp(const RealTensor& tensor) {
  const auto exp = [](double x) { return std::exp(x); };
  return Apply(tensor, exp, "its exponential overflows");
}

absl::StatusOr<RealTensor> Log(const RealTensor& tensor) {
  const auto log = [](double x) { return std::log(x); };
  return Apply(tensor, log, "the tensor must be positive definite");
}

absl::StatusOr<double> Entropy(const RealTensor& w) {
  OTEG_ASSIGN_OR_RETURN(const RealTensor log, Log(w));
  return *InnerProduct(w, log) - *Trace(w);
}

absl::StatusOr<double> Divergence(const RealTensor& x, const RealTensor& y) {
  OTEG_RETURN_IF_ERROR(CheckSameShape(x, y));
  OTEG_ASSIGN_OR_RETURN(const double entropy, Entropy(x));
  OTEG_ASSIGN_OR_RETURN(const RealTensor log_y, Log(y));
  return entropy - *InnerProduct(x, log_y) + *Trace(y);
}

absl::StatusOr<Decomposition> BetaTauDecomposition(const RealTensor& tensor) {
  OTEG_ASSIGN_OR_RETURN(Faces positive, FacesOf(Sym(tensor)));
  Faces negative = positive;
  const size_t depth = tensor.depth();
  std::vector<double> beta(depth);
  std::vector<double> tau(depth);
  for (size_t f = 0; f < positive.size(); ++f) {
    const Spectrum spectrum = Decompose(positive[f]);
    positive[f] = MatrixFunction(spectrum, [](double x) { return std::max(x, 0.0); });
    negative[f] = positive[f] - negative[f];
    // Sym has no diagonal, so the two parts have the same one.
    beta[f] = beta[(depth - f) % depth] = positive[f].diagonal().real().maxCoeff();
    tau[f] = tau[(depth - f) % depth] = spectrum.values.lpNorm<1>();
  }
  return Decomposition{FromFaces(positive, depth), FromFaces(negative, depth), beta, tau};
}

absl::StatusOr<RealTensor> Embed(const RealTensor& tensor) {
  OTEG_ASSIGN_OR_RETURN(const Decomposition parts, BetaTauDecomposition(tensor));
  const size_t p = parts.positive.rows();
  RealTensor embedded(2 * p, 2 * p, tensor.depth());
  for (size_t a = 0; a < p; ++a) {
    std::copy_n(&parts.positive(a, 0, 0), p * tensor.depth(), &embedded(a, 0, 0));
    std::copy_n(&parts.negative(a, 0, 0), p * tensor.depth(), &embedded(p + a, p, 0));
  }
  return embedded;
}

}  // namespace oteg
