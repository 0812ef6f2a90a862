#include "oteg/reference.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/learning_rate.h"
#include "learner/engine_options_of.h"
#include "oteg/status.h"

namespace oteg {

absl::StatusOr<ReferenceOteg> ReferenceOteg::Create(const ModelConfig& config,
                                                    Projection projection) {
  OTEG_ASSIGN_OR_RETURN(ModelConfig resolved, Resolve(config));
  if (!resolved.raw) return Invalid("raw = false: the reference is the paper's algorithm alone");
  if (projection == Projection::kWholeSet && resolved.engine != EngineKind::kProjected) {
    return Invalid("engine = {}: only the projected one projects", NameOf(resolved.engine));
  }
  const size_t size = 2 * (*resolved.m + *resolved.n);
  ComplexTensor start(size, size, *resolved.d);
  for (size_t f = 0; f < start.depth(); ++f) {
    for (size_t a = 0; a < size; ++a) start(a, a, f) = resolved.tau[f] / static_cast<double>(size);
  }
  OTEG_ASSIGN_OR_RETURN(Teg teg, Teg::Create(InverseFft(start)));
  ReferenceOteg reference(std::move(resolved), projection, std::move(teg));
  if (projection == Projection::kWholeSet) {
    OTEG_RETURN_IF_ERROR(reference.teg_.Project(reference.AllConstraints()).status());
  }
  return reference;
}

ReferenceOteg::ReferenceOteg(ModelConfig config, Projection projection, Teg teg)
    : config_(std::move(config)), projection_(projection), teg_(std::move(teg)) {}

RealTensor ReferenceOteg::LossTensor(size_t i, size_t j, size_t k, double gradient) const {
  const size_t m = *config_.m;
  const size_t p = m + *config_.n;
  const size_t depth = *config_.d;
  const size_t opposite = (depth - k) % depth;
  RealTensor loss(2 * p, 2 * p, depth);
  loss(i, m + j, k) = loss(m + j, i, opposite) = gradient;
  loss(p + i, p + m + j, k) = loss(p + m + j, p + i, opposite) = -gradient;
  return loss;
}

Constraint ReferenceOteg::OnDiagonal(size_t f, const std::vector<size_t>& rows,
                                     double bound) const {
  const RealTensor& w = teg_.iterate();
  ComplexTensor normal(w.rows(), w.rows(), w.depth());
  // A real tensor has the conjugate face too, so each takes half.
  const bool is_real = 2 * f % w.depth() == 0;
  for (const size_t row : rows) normal(row, row, f) = is_real ? 1 : 0.5;
  return {InverseFft(normal), bound};
}

std::vector<Constraint> ReferenceOteg::TraceConstraints() const {
  std::vector<size_t> rows(teg_.iterate().rows());
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<Constraint> constraints;
  for (size_t f = 0; 2 * f <= config_.tau.size(); ++f) {
    constraints.push_back(OnDiagonal(f, rows, config_.tau[f]));
  }
  return constraints;
}

void ReferenceOteg::AddRangeConstraints(size_t i, size_t j, size_t k,
                                        std::vector<Constraint>& to) const {
  for (const double sign : {1, -1}) {
    to.push_back({LossTensor(i, j, k, sign / static_cast<double>(2 * *config_.d)), 1});
  }
}

std::vector<Constraint> ReferenceOteg::RoundConstraints(size_t i, size_t j, size_t k) const {
  const size_t m = *config_.m;
  const size_t p = m + *config_.n;
  std::vector<Constraint> constraints = TraceConstraints();
  for (size_t f = 0; 2 * f <= config_.beta.size(); ++f) {
    constraints.push_back(OnDiagonal(f, {i, m + j, p + i, p + m + j}, 4 * config_.beta[f]));
  }
  AddRangeConstraints(i, j, k, constraints);
  return constraints;
}

std::vector<Constraint> ReferenceOteg::AllConstraints() const {
  std::vector<Constraint> constraints = TraceConstraints();
  for (size_t f = 0; 2 * f <= config_.beta.size(); ++f) {
    for (size_t row = 0; row < teg_.iterate().rows(); ++row) {
      constraints.push_back(OnDiagonal(f, {row}, config_.beta[f]));
    }
  }
  for (int64_t i = 0; i < *config_.m; ++i) {
    for (int64_t j = 0; j < *config_.n; ++j) {
      for (int64_t k = 0; k < *config_.d; ++k) AddRangeConstraints(i, j, k, constraints);
    }
  }
  return constraints;
}

absl::StatusOr<Teg> ReferenceOteg::IterateFor(size_t i, size_t j, size_t k) const {
  if (std::cmp_greater_equal(i, *config_.m) || std::cmp_greater_equal(j, *config_.n) ||
      std::cmp_greater_equal(k, *config_.d)) {
    return Invalid("cell = ({}, {}, {}): must lie within {} x {} x {}", i, j, k, *config_.m,
                   *config_.n, *config_.d);
  }
  Teg teg = teg_;
  if (config_.engine == EngineKind::kProjected && projection_ == Projection::kPerRound) {
    OTEG_RETURN_IF_ERROR(teg.Project(RoundConstraints(i, j, k)).status());
  }
  return teg;
}

absl::StatusOr<double> ReferenceOteg::Predict(size_t i, size_t j, size_t k) const {
  OTEG_ASSIGN_OR_RETURN(const Teg teg, IterateFor(i, j, k));
  const size_t m = *config_.m;
  const size_t p = m + *config_.n;
  return teg.iterate()(i, m + j, k) - teg.iterate()(p + i, p + m + j, k);
}

absl::Status ReferenceOteg::Learn(size_t i, size_t j, size_t k, double gradient) {
  OTEG_ASSIGN_OR_RETURN(Teg teg, IterateFor(i, j, k));
  const double largest = std::max(largest_gradient_, std::abs(gradient));
  OTEG_RETURN_IF_ERROR(teg.Step(LossTensor(i, j, k, 1),
                                ScaledGradient(EngineOptionsOf(config_), gradient, largest)));
  if (config_.engine == EngineKind::kExact) {
    OTEG_RETURN_IF_ERROR(teg.NormaliseTrace(Sum(config_.tau)));
  } else if (projection_ == Projection::kWholeSet) {
    OTEG_RETURN_IF_ERROR(teg.Project(AllConstraints()).status());
  }
  teg_ = std::move(teg);
  largest_gradient_ = largest;
  return absl::OkStatus();
}

}  // namespace oteg
