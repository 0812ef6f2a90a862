#include "oteg/reference.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "algebra/hermitian.h"
#include "engine/learning_rate.h"
#include "oteg/status.h"

namespace oteg {

absl::StatusOr<ReferenceOteg> ReferenceOteg::Create(const ModelConfig& config) {
  OTEG_ASSIGN_OR_RETURN(ModelConfig resolved, Resolve(config));
  if (!resolved.raw) return Invalid("raw = false: the reference is the paper's algorithm alone");
  return ReferenceOteg(std::move(resolved));
}

ReferenceOteg::ReferenceOteg(ModelConfig config) : config_(std::move(config)) {
  const size_t size = 2 * (*config_.m + *config_.n);
  embedding_ = ComplexTensor(size, size, *config_.d);
  for (size_t f = 0; f < embedding_.depth(); ++f) {
    for (size_t a = 0; a < size; ++a)
      embedding_(a, a, f) = config_.tau[f] / static_cast<double>(size);
  }
}

double ReferenceOteg::Predict(size_t i, size_t j, size_t k) const {
  const size_t m = *config_.m;
  const size_t p = embedding_.rows() / 2;
  ComplexTensor tube(1, 1, embedding_.depth());
  for (size_t f = 0; f < tube.depth(); ++f) {
    tube(0, 0, f) = embedding_(i, m + j, f) - embedding_(p + i, p + m + j, f);
  }
  return InverseFft(tube)(0, 0, k);
}

void ReferenceOteg::Learn(size_t i, size_t j, size_t k, double gradient) {
  largest_gradient_ = std::max(largest_gradient_, std::abs(gradient));
  const double step = ScaledGradient(config_, gradient, largest_gradient_);
  const auto size = static_cast<Eigen::Index>(embedding_.rows());
  const auto row = static_cast<Eigen::Index>(i);
  const auto column = static_cast<Eigen::Index>(*config_.m + j);
  const Eigen::Index p = size / 2;
  const auto depth = static_cast<double>(embedding_.depth());
  double trace = 0;
  for (size_t f = 0; f < embedding_.depth(); ++f) {
    const Complex entry =
        step * std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(f * k) / depth);
    Eigen::MatrixXcd loss = Eigen::MatrixXcd::Zero(size, size);
    loss(row, column) = entry;
    loss(column, row) = std::conj(entry);
    loss(p + row, p + column) = -entry;
    loss(p + column, p + row) = -std::conj(entry);

    Eigen::MatrixXcd face = Eigen::MatrixXcd::NullaryExpr(
        size, size, [&](Eigen::Index a, Eigen::Index b) { return embedding_(a, b, f); });
    face = MatrixFunction(Decompose(face), [](double x) { return std::log(x); });
    face = MatrixFunction(Decompose(face - loss), [](double x) { return std::exp(x); });
    trace += face.trace().real();
    for (Eigen::Index a = 0; a < size; ++a) {
      for (Eigen::Index b = 0; b < size; ++b) embedding_(a, b, f) = face(a, b);
    }
  }
  for (Complex& entry : embedding_.values()) entry *= Sum(config_.tau) / trace;
}

}  // namespace oteg
