#include "engine/exact/exact_engine.h"

#include <algorithm>
#include <cmath>

#include "algebra/hermitian.h"
#include "base/parallel.h"
#include "engine/exact/dominant_spectrum.h"
#include "engine/learning_rate.h"

namespace oteg {
namespace {

// Unless the model is raw, Theta shrinks whenever a face's sum of cosh(sigma) passes this. When
// tau is too small for the data, sigma would otherwise grow for ever, and with it the cost of a
// step and the time to unlearn.
constexpr double kCoshSumLimit = 1e8;
constexpr double kShrinkage = 0.9;
// In all faces of K. A step then takes long enough to hide the waking of a thread.
constexpr size_t kEntriesWorthThreads = 500'000;
constexpr size_t kSideWorthThreadsToRebuild = 64;
constexpr size_t kRowsBetweenPolls = 64;

// The face as a users x items matrix.
Eigen::MatrixXcd ThetaOf(const ExactFace& face, size_t users, size_t items, bool transposed) {
  const auto m = static_cast<Eigen::Index>(users);
  const auto n = static_cast<Eigen::Index>(items);
  if (transposed) return Eigen::Map<const Eigen::MatrixXcd>(face.theta().data(), m, n);
  return Eigen::Map<const Eigen::MatrixXcd>(face.theta().data(), n, m).transpose();
}

// The blocks of exp(sym Theta - shift I) = [[left, sinh], [sinh^H, right]].
class SymExponential {
 public:
  SymExponential(const Eigen::MatrixXcd& theta, double shift)
      : wide_(theta.rows() < theta.cols()),
        tall_(wide_ ? theta.adjoint() : theta),
        spectrum_(Decompose(Gram(tall_))),
        shift_(shift) {}

  Eigen::MatrixXcd Sinh() const {
    const Eigen::MatrixXcd block =
        Product(tall_, Of([&](double sigma) { return ShiftedSinhRatio(sigma, shift_); }));
    return wide_ ? block.adjoint() : block;
  }
  Eigen::MatrixXcd Left() const { return wide_ ? ShortSide() : LongSide(); }
  Eigen::MatrixXcd Right() const { return wide_ ? LongSide() : ShortSide(); }

 private:
  // At a huge sigma, rounding alone could put it above the shift.
  Eigen::MatrixXcd Of(absl::FunctionRef<double(double)> function) const {
    return MatrixFunction(spectrum_, [&](double eigenvalue) {
      return function(shift_ > 0 ? std::min(SigmaOf(eigenvalue), shift_) : SigmaOf(eigenvalue));
    });
  }
  Eigen::MatrixXcd ShortSide() const {
    return Of([&](double sigma) { return ShiftedCosh(sigma, shift_); });
  }
  // I + Theta r(K) Theta^H, where r = (cosh(sigma) - 1) / sigma^2 = 2 (sinh(sigma / 2) / sigma)^2.
  Eigen::MatrixXcd LongSide() const {
    const Eigen::MatrixXcd middle =
        Of([&](double sigma) { return std::pow(ShiftedSinhRatio(sigma / 2, shift_ / 2), 2) / 2; });
    Eigen::MatrixXcd block = Product(Product(tall_, middle), tall_.adjoint());
    block.diagonal().array() += std::exp(-shift_);
    return block;
  }

  bool wide_;
  Eigen::MatrixXcd tall_;
  Spectrum spectrum_;
  double shift_;
};

}  // namespace

ExactEngine::ExactEngine(const EngineOptions& options)
    : options_(options),
      users_(options.m),
      items_(options.n),
      transposed_(users_ < items_),
      roots_(options.d),
      scales_(roots_.kept_faces()),
      last_{.moments = std::vector<Moments>(roots_.kept_faces())} {
  for (size_t f = 0; f < roots_.kept_faces(); ++f) {
    faces_.emplace_back(std::max(users_, items_), std::min(users_, items_), roots_.IsReal(f));
  }
  Normalise();
}

void ExactEngine::Normalise() {
  last_.position.reset();
  double top = 0;
  for (const ExactFace& face : faces_) top = std::max(top, face.shift());
  const double zero_modes = std::abs(static_cast<double>(users_) - static_cast<double>(items_));
  const double zero_mode_mass = 2 * zero_modes * std::exp(-top);
  double z = 0;
  for (size_t f = 0; f < faces_.size(); ++f) {
    const double level = top > 0 ? std::exp(faces_[f].shift() - top) : 1;
    scales_[f] = options_.tau[f] * level;
    z += roots_.Multiplicity(f) * options_.tau[f] *
         (4 * level * faces_[f].cosh_sum() + zero_mode_mass);
  }
  const double tau_sum = Sum(options_.tau);
  for (double& scale : scales_) scale = scale / z * tau_sum;
}

double ExactEngine::Contribution(size_t f, uint32_t slice, Complex entry) const {
  const double weight =
      2 * scales_[f] * roots_.Multiplicity(f) / static_cast<double>(roots_.depth());
  return weight * (std::conj(roots_(f, slice)) * entry).real();
}

void ExactEngine::ForEachFace(absl::FunctionRef<void(size_t)> task) const {
  const size_t side = std::min(users_, items_);
  if (side * side * faces_.size() >= kEntriesWorthThreads) {
    return ForEachInParallel(faces_.size(), task);
  }
  for (size_t f = 0; f < faces_.size(); ++f) task(f);
}

void ExactEngine::RebuildFaces(absl::FunctionRef<void(ExactFace&)> rebuild) {
  if (std::min(users_, items_) >= kSideWorthThreadsToRebuild) {
    ForEachInParallel(faces_.size(), [&](size_t f) { rebuild(faces_[f]); });
  } else {
    for (ExactFace& face : faces_) rebuild(face);
  }
  Normalise();
}

double ExactEngine::Predict(Index cell, Tube& tube) const {
  const std::pair position(RowOf(cell), ColumnOf(cell));
  if (tube.position != position) {
    tube.entries.resize(faces_.size());
    ForEachFace([&](size_t f) {
      Moments unused;
      tube.entries[f] = faces_[f].Entry(position.first, position.second,
                                        tube.moments.empty() ? unused : tube.moments[f]);
    });
    tube.position = position;
  }
  double prediction = 0;
  for (size_t f = 0; f < faces_.size(); ++f) {
    prediction += Contribution(f, cell.slice, tube.entries[f]);
  }
  return prediction;
}

double ExactEngine::Predict(Index cell) const {
  const std::unique_lock lock(last_mutex_, std::try_to_lock);
  Tube own;
  return Predict(cell, lock ? last_ : own);
}

void ExactEngine::PredictRow(uint32_t user, uint32_t slice, std::span<double> items,
                             const Cancellation& /*cancellation*/) const {
  std::ranges::fill(items, 0);
  for (size_t f = 0; f < faces_.size(); ++f) {
    const std::vector<Complex> entries = transposed_ ? faces_[f].Column(user) : faces_[f].Row(user);
    for (size_t item = 0; item < items_; ++item)
      items[item] += Contribution(f, slice, entries[item]);
  }
}

RealTensor ExactEngine::PredictAll(const Cancellation& cancellation) const {
  ComplexTensor predicted(users_, items_, roots_.depth());
  const auto fill = [&](size_t f, size_t first, size_t end) {
    for (size_t row = first; row < end; ++row) {
      const std::vector<Complex> entries = faces_[f].Row(row);
      for (size_t column = 0; column < entries.size(); ++column) {
        const auto [i, j] = transposed_ ? std::pair(column, row) : std::pair(row, column);
        predicted(i, j, f) = 2 * scales_[f] * entries[column];
      }
    }
  };
  const size_t rows = std::max(users_, items_);
  for (size_t first = 0; first < rows && Poll(cancellation).ok(); first += kRowsBetweenPolls) {
    ForEachFace([&](size_t f) { fill(f, first, std::min(rows, first + kRowsBetweenPolls)); });
  }
  return InverseFft(predicted);
}

EmbeddingEntries ExactEngine::Embedding(const Cancellation& cancellation) const {
  const auto p = static_cast<Eigen::Index>(users_ + items_);
  std::vector<Eigen::MatrixXcd> positives;
  for (size_t f = 0; f < faces_.size() && Poll(cancellation).ok(); ++f) {
    const SymExponential exponential(ThetaOf(faces_[f], users_, items_, transposed_),
                                     faces_[f].shift());
    const Eigen::MatrixXcd sinh = exponential.Sinh();
    positives.emplace_back(p, p) << exponential.Left(), sinh, sinh.adjoint(), exponential.Right();
  }
  return [this, positives = std::move(positives)](size_t a, size_t b, size_t f) {
    return scales_[f] * positives[f](static_cast<Eigen::Index>(a), static_cast<Eigen::Index>(b));
  };
}

void ExactEngine::Learn(Index cell, absl::FunctionRef<LossDerivatives(double)> teacher) {
  const double gradient = teacher(Predict(cell, last_)).gradient;
  largest_gradient_ = std::max(largest_gradient_, std::abs(gradient));
  const double step = -ScaledGradient(options_, gradient, largest_gradient_);
  if (step == 0) return;
  ForEachFace([&](size_t f) {
    faces_[f].Add(RowOf(cell), ColumnOf(cell), step * roots_(f, cell.slice), last_.moments[f]);
  });
  const auto too_large = [](const ExactFace& face) {
    return face.shift() > 0 || face.cosh_sum() > kCoshSumLimit;
  };
  if (!options_.raw && std::ranges::any_of(faces_, too_large)) {
    Scale(kShrinkage);
  } else {
    Normalise();
  }
}

void ExactEngine::ForgetUser(uint32_t user) {
  RebuildFaces(
      [&](ExactFace& face) { transposed_ ? face.ClearColumn(user) : face.ClearRow(user); });
}

void ExactEngine::ForgetItem(uint32_t item) {
  RebuildFaces(
      [&](ExactFace& face) { transposed_ ? face.ClearRow(item) : face.ClearColumn(item); });
}

void ExactEngine::Scale(double keep) {
  RebuildFaces([keep](ExactFace& face) { face.Scale(keep); });
}

size_t ExactEngine::MemoryBytes() const {
  size_t bytes = last_.moments.size() * sizeof(Moments);
  for (const ExactFace& face : faces_) bytes += face.MemoryBytes();
  return bytes;
}

void ExactEngine::Save(Encoder& out) const {
  out.Put(largest_gradient_);
  for (const ExactFace& face : faces_) face.Save(out);
}

void ExactEngine::Load(Decoder& in, Extent /*extent*/) {
  largest_gradient_ = in.GetFinite<double>();
  for (ExactFace& face : faces_) face.Load(in);
  Normalise();
}

}  // namespace oteg
