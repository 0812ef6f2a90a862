#include "engine/projected/sym_product.h"

#include <algorithm>

// Highway compiles the first part of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/projected/sym_product.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace oteg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;

// Returns a^H x if kDot, and adds factor * a to y if kAdd. A SIMD vector holds whole complex
// numbers, real part first.
template <bool kDot, bool kAdd>
HWY_INLINE Complex Sweep(const Complex* a, ptrdiff_t size, const Complex* x, Complex factor,
                         Complex* y) {
  Complex dot = 0;
  ptrdiff_t at = 0;
#if HWY_TARGET != HWY_SCALAR
  const Tag tag;
  const auto load = [&](const Complex* from)
                        HWY_ATTR { return hn::LoadU(tag, reinterpret_cast<const double*>(from)); };
  const auto step = static_cast<ptrdiff_t>(hn::Lanes(tag) / 2);
  const auto signs = hn::OddEven(hn::Set(tag, 1), hn::Set(tag, -1));
  auto straight = hn::Zero(tag);
  auto crossed = hn::Zero(tag);
  for (; at + step <= size; at += step) {
    const auto entries = load(a + at);
    const auto swapped = hn::Shuffle01(entries);
    if constexpr (kDot) {
      straight = hn::MulAdd(entries, load(x + at), straight);
      crossed = hn::MulAdd(swapped, load(x + at), crossed);
    }
    if constexpr (kAdd) {
      const auto sum = hn::MulAdd(entries, hn::Set(tag, factor.real()), load(y + at));
      hn::StoreU(hn::MulAdd(swapped, hn::Mul(signs, hn::Set(tag, factor.imag())), sum), tag,
                 reinterpret_cast<double*>(y + at));
    }
  }
  dot = {hn::GetLane(hn::SumOfLanes(tag, straight)),
         hn::GetLane(hn::SumOfLanes(tag, hn::Mul(signs, crossed)))};
#endif
  for (; at < size; ++at) {
    if constexpr (kDot) dot += std::conj(a[at]) * x[at];
    if constexpr (kAdd) y[at] += factor * a[at];
  }
  return dot;
}

void SymKernel(const Complex* theta, ptrdiff_t rows, ptrdiff_t columns, const Complex* x,
               Complex* y) {
  std::fill_n(y, rows, Complex());
  for (ptrdiff_t column = 0; column < columns; ++column) {
    y[rows + column] = Sweep<true, true>(theta + column * rows, rows, x, x[rows + column], y);
  }
}

void OrthogonaliseKernel(const Complex* basis, ptrdiff_t rows, ptrdiff_t columns, Complex* x,
                         Complex* coefficients) {
  for (ptrdiff_t column = 0; column < columns; ++column, basis += rows) {
    const Complex coefficient = Sweep<true, false>(basis, rows, x, 0, nullptr);
    Sweep<false, true>(basis, rows, nullptr, -coefficient, x);
    coefficients[column] += coefficient;
  }
}

}  // namespace
}  // namespace oteg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oteg {

HWY_EXPORT(SymKernel);
HWY_EXPORT(OrthogonaliseKernel);

void MultiplySym(const Complex* theta, ptrdiff_t rows, ptrdiff_t columns, const Complex* x,
                 Complex* y) {
  HWY_DYNAMIC_DISPATCH(SymKernel)(theta, rows, columns, x, y);
}

void Orthogonalise(const Complex* basis, ptrdiff_t rows, ptrdiff_t columns, Complex* x,
                   Complex* coefficients) {
  HWY_DYNAMIC_DISPATCH(OrthogonaliseKernel)(basis, rows, columns, x, coefficients);
}

}  // namespace oteg
#endif  // HWY_ONCE
