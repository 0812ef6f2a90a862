// Dense three-way arrays, and the Fourier transform along their third axis.
#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

namespace oteg {

using Complex = std::complex<double>;

// A rows x columns x depth array in C order, so each tube (i, j, :) is contiguous.
template <typename Scalar>
class Tensor {
 public:
  Tensor() = default;
  // All zeros.
  Tensor(size_t rows, size_t columns, size_t depth)
      : rows_(rows), columns_(columns), depth_(depth), values_(rows * columns * depth) {}

  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }
  size_t depth() const { return depth_; }

  Scalar& operator()(size_t i, size_t j, size_t k) { return values_[Offset(i, j, k)]; }
  const Scalar& operator()(size_t i, size_t j, size_t k) const { return values_[Offset(i, j, k)]; }

  std::span<Scalar> values() { return values_; }
  std::span<const Scalar> values() const { return values_; }

 private:
  size_t Offset(size_t i, size_t j, size_t k) const { return (i * columns_ + j) * depth_ + k; }

  size_t rows_ = 0;
  size_t columns_ = 0;
  size_t depth_ = 0;
  std::vector<Scalar> values_;
};

using RealTensor = Tensor<double>;
using ComplexTensor = Tensor<Complex>;

// The unnormalised transform of every tube: face f is the sum over k of slice k times
// exp(-2 pi i f k / depth). Thread-safe, and the same bits on every call.
ComplexTensor Fft(const RealTensor& tensor);

// The inverse of Fft, which carries the factor 1 / depth. Faces f and depth - f are taken to be
// conjugates, so only faces 0 to depth / 2 are read.
RealTensor InverseFft(const ComplexTensor& faces);

}  // namespace oteg
