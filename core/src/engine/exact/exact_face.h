#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/exact/cosh_series.h"
#include "engine/exact/packed_gram.h"
#include "oteg/internal/codec.h"

namespace oteg {

class DominantSpectrum;

// One Fourier face Theta = U Sigma V^H of the summed steps, with rows >= columns. Gives entries
// of S = U sinh(Sigma) V^H = Theta q(K), and the sum of cosh(sigma), from K = Theta^H Theta.
//
// Both are reported times exp(-shift()), so that they stay finite at any sigma. Up to
// sigma = 500 the shift is zero and nothing is decomposed, except to clear rounding error.
class ExactFace {
 public:
  ExactFace(size_t rows, size_t columns, bool real);
  ExactFace(ExactFace&&) noexcept;
  ExactFace& operator=(ExactFace&&) noexcept;
  ~ExactFace();

  // S(row, column). Leaves in `moments` what Add needs for the same entry.
  Complex Entry(size_t row, size_t column, Moments& moments) const;
  std::vector<Complex> Row(size_t row) const;
  std::vector<Complex> Column(size_t column) const;

  // Theta(row, column) += z. `moments` come from Entry on this cell, with no change in between.
  void Add(size_t row, size_t column, Complex z, Moments& moments);
  void Scale(double factor);
  void ClearRow(size_t row);
  void ClearColumn(size_t column);

  double shift() const;
  double cosh_sum() const;
  // Theta, row by row.
  std::span<const Complex> theta() const { return theta_; }
  size_t MemoryBytes() const { return theta().size_bytes() + gram_.MemoryBytes(); }
  // How often the face has been recomputed from Theta since it was made or loaded.
  int64_t rebuilds() const { return rebuilds_; }

  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  // Running sums, with bounds on the absolute error that they have gathered since Rebuild.
  struct Sums {
    double cosh_sum;  // Zero while the face is past the series' range.
    double cosh_error;
    double gram_error;
  };

  std::span<const Complex> ThetaRow(size_t row) const;
  // x <- q(K) x
  void ApplySinhRatio(std::span<Complex> x) const;
  double SigmaBound() const;
  void UpdateCoshSum(size_t row, size_t column, Complex z, Moments& moments);
  bool NeedsRebuild() const;
  // Recomputes K and the sums from Theta.
  void Rebuild();
  // Derives series_ or spectrum_ from K and the sums.
  void Prepare();

  size_t rows_;
  size_t columns_;
  std::vector<Complex> theta_;
  PackedGram gram_;
  Sums sums_;
  // Exactly one of these two is set.
  std::optional<CoshSeries> series_;
  std::unique_ptr<DominantSpectrum> spectrum_;
  int64_t rebuilds_ = 0;
};

}  // namespace oteg
