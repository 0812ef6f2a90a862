// The exact engine's inner loops: Chebyshev recurrences over one face's Gram matrix, in SIMD
// chosen for the CPU at run time.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "hwy/aligned_allocator.h"
#include "oteg/tensor.h"

namespace oteg {

// The highest degree of any series; see CoshSeries::kLargestSigma.
inline constexpr size_t kMaxDegree = 120;

// x^H U_s(A) y for x, y in {u, v}. U_s is the Chebyshev polynomial of the second kind, and
// A = 2K / interval - I maps K's spectrum into [-1, 1]. A series of degree D reads uv and vv
// for s < D, and uu for s < D - 1.
struct Moments {
  using Sequence = std::array<double, kMaxDegree + 1>;
  Sequence uu;
  Sequence vv;
  Sequence uv_real;
  Sequence uv_imag;
};

// A Hermitian matrix K, held as the real matrix [Re K; Im K] (or Re K alone when K is real) and
// cut into panels of rows that the kernel reads front to back.
class PackedGram {
 public:
  // The zero matrix.
  PackedGram(size_t size, bool real);

  Complex Get(size_t row, size_t column) const;
  // Sets one entry, but not its mirror image.
  void Set(size_t row, size_t column, Complex value);

  // K += z u v^H + conj(z) v u^H + |z|^2 v v^H, where u = conj(theta) and v = e_column: what
  // adding z to entry `column` of the row `theta` does to Theta^H Theta.
  void AddStep(std::span<const Complex> theta, size_t column, Complex z);

  // The moments of u = conj(theta) and v = e_column, in (degree - 2) / 2 passes over K.
  // `degree` is even.
  void ComputeMoments(std::span<const Complex> theta, size_t column, double interval, size_t degree,
                      Moments& moments) const;

  // x <- sum over s of weights[s] U_s(A) x.
  void ApplySeries(std::span<const double> weights, double interval, std::span<Complex> x) const;

  size_t MemoryBytes() const { return panel_count_ * panel_rows_ * size_ * sizeof(double); }
  size_t size() const { return size_; }
  bool real() const { return real_; }
  // The length of a vector's real or imaginary part: size(), rounded up to whole SIMD vectors.
  size_t stride() const { return stride_; }
  size_t panel_count() const { return panel_count_; }
  const double* panels() const { return panels_.get(); }
  // Where a row of the stacked real matrix starts in panels(); its entries are panel_rows() apart.
  size_t RowStart(size_t stacked_row) const {
    return stacked_row / panel_rows_ * panel_rows_ * size_ + stacked_row % panel_rows_;
  }
  size_t panel_rows() const { return panel_rows_; }

 private:
  size_t Offset(size_t stacked_row, size_t column) const {
    return RowStart(stacked_row) + column * panel_rows_;
  }

  size_t size_;
  bool real_;
  size_t stride_;
  size_t panel_rows_;
  size_t panel_count_;
  hwy::AlignedFreeUniquePtr<double[]> panels_;  // NOLINT(modernize-avoid-c-arrays)
};

}  // namespace oteg
