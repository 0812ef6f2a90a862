#include "engine/projected/projected_engine.h"

#include <algorithm>

#include "engine/learning_rate.h"
#include "engine/projected/root.h"

namespace oteg {
namespace {

constexpr double kTolerance = 1e-11;  // On the prediction.
// Up to this p, one decomposition of a face is the cheaper way to all of its entries.
constexpr Eigen::Index kLargestDenseFace = 1024;

}  // namespace

ProjectedEngine::ProjectedEngine(const EngineOptions& options)
    : options_(options),
      largest_step_(TheoremStep(options, static_cast<double>(*options.horizon))),
      roots_(options.d) {
  for (size_t f = 0; f < roots_.kept_faces(); ++f) {
    faces_.emplace_back(options.m, options.n, options.tau[f], options.beta[f]);
  }
}

std::vector<FaceProjection> ProjectedEngine::Project(Index cell) const {
  std::vector<FaceProjection> projections;
  projections.reserve(faces_.size());
  for (const ProjectedFace& face : faces_) {
    projections.emplace_back(face, cell.user, cell.item, largest_step_);
  }
  return projections;
}

double ProjectedEngine::Solve(std::vector<FaceProjection>& projections, uint32_t slice,
                              double push) const {
  double sum = 0;
  for (size_t f = 0; f < faces_.size(); ++f) {
    const Complex phase = roots_(f, slice);
    sum += roots_.Multiplicity(f) * (std::conj(phase) * projections[f].Solve(push * phase)).real();
  }
  return sum / static_cast<double>(roots_.depth());
}

double ProjectedEngine::Predict(Index cell) const {
  std::vector<FaceProjection> projections = Project(cell);
  return std::clamp(Solve(projections, cell.slice, 0), -1.0, 1.0);
}

void ProjectedEngine::PredictRow(uint32_t user, uint32_t slice, std::span<double> items,
                                 const Cancellation& cancellation) const {
  for (uint32_t item = 0; item < items.size() && Poll(cancellation).ok(); ++item)
    items[item] = Predict({user, item, slice});
}

RealTensor ProjectedEngine::PredictAll(const Cancellation& cancellation) const {
  const Eigen::Index m = options_.m;
  ComplexTensor predicted(m, options_.n, roots_.depth());
  for (size_t f = 0; f < faces_.size() && Poll(cancellation).ok(); ++f) {
    const ProjectedFace& face = faces_[f];
    Eigen::MatrixXcd dense;
    if (face.penalties.size() <= kLargestDenseFace) {
      dense = face.Dense() * (face.tau / std::max(face.tau, 2 * face.trace));
    }
    for (Eigen::Index i = 0; i < m; ++i) {
      for (Eigen::Index j = 0; j < options_.n && Poll(cancellation).ok(); ++j) {
        const bool only_trace_binds =
            dense.size() > 0 && (dense(i, i) + dense(m + j, m + j)).real() <= 2 * face.beta;
        predicted(i, j, f) =
            only_trace_binds ? 2.0 * dense(i, m + j) : FaceProjection(face, i, j, 0).Solve(0);
      }
    }
  }
  RealTensor cube = InverseFft(predicted);
  for (double& value : cube.values()) value = std::clamp(value, -1.0, 1.0);
  return cube;
}

EmbeddingEntries ProjectedEngine::Embedding(const Cancellation& cancellation) const {
  std::vector<Eigen::MatrixXcd> positives;
  for (size_t f = 0; f < faces_.size() && Poll(cancellation).ok(); ++f) {
    positives.push_back(faces_[f].Dense());
  }
  return [positives = std::move(positives)](size_t a, size_t b, size_t f) {
    return positives[f](static_cast<Eigen::Index>(a), static_cast<Eigen::Index>(b));
  };
}

void ProjectedEngine::Learn(Index cell, absl::FunctionRef<LossDerivatives(double)> teacher) {
  std::vector<FaceProjection> projections = Project(cell);
  const double free_prediction = Solve(projections, cell.slice, 0);
  if (const double excess = std::abs(free_prediction) - 1; excess > kTolerance) {
    const double sign = std::copysign(1.0, free_prediction);
    FindRoot([&](double nu) { return sign * Solve(projections, cell.slice, -sign * nu) - 1; },
             excess, std::min(excess, largest_step_), kTolerance);
  }
  const double gradient = teacher(std::clamp(free_prediction, -1.0, 1.0)).gradient;
  const double step = -ScaledGradient(options_, gradient, *options_.lipschitz);
  for (size_t f = 0; f < faces_.size(); ++f) {
    projections[f].Commit(step * roots_(f, cell.slice), faces_[f]);
  }
}

void ProjectedEngine::ForgetUser(uint32_t user) {
  for (ProjectedFace& face : faces_) face.ForgetUser(user);
}

void ProjectedEngine::ForgetItem(uint32_t item) {
  for (ProjectedFace& face : faces_) face.ForgetItem(item);
}

size_t ProjectedEngine::MemoryBytes() const {
  const ProjectedFace& face = faces_[0];
  return faces_.size() *
         (face.theta.size() * sizeof(Complex) + face.penalties.size() * sizeof(double));
}

void ProjectedEngine::Save(Encoder& out) const {
  for (const ProjectedFace& face : faces_) face.Save(out);
}

void ProjectedEngine::Load(Decoder& in, Extent /*extent*/) {
  for (ProjectedFace& face : faces_) face.Load(in);
}

}  // namespace oteg
