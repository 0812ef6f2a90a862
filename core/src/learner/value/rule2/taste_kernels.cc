#include "learner/value/rule2/taste_kernels.h"

// Highway compiles the first part of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "learner/value/rule2/taste_kernels.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace oteg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kTasteWidth>;
using Vector = hn::Vec<Tag>;
constexpr size_t kLanes = hn::MaxLanes(Tag());
constexpr size_t kLookAhead = 8;
constexpr int kSweeps = 2;

struct NormalEquations {
  std::array<TasteVector, kTasteWidth> squares;
  TasteVector products;
  TasteVector variances;
};

// A strip of the columns at a time, so that its sums stay in registers.
HWY_INLINE void Accumulate(std::span<const KeptEvent> events, const RowStore<TasteRow>& others,
                           NormalEquations& sums) {
  const Tag tag;
  for (size_t at = 0; at < std::min(kLookAhead, events.size()); ++at)
    Prefetch(others[events[at].other]);
  for (size_t first = 0; first < kTasteWidth; first += kLanes) {
    std::array<Vector, kTasteWidth> squares;
    squares.fill(hn::Zero(tag));
    Vector products = hn::Zero(tag);
    Vector variances = hn::Zero(tag);
    for (size_t at = 0; at < events.size(); ++at) {
      if (first == 0 && at + kLookAhead < events.size())
        Prefetch(others[events[at + kLookAhead].other]);
      const TasteRow& other = others[events[at].other][0];
      const Vector weight = hn::Set(tag, events[at].weight);
      const Vector weighted = hn::Mul(weight, hn::Load(tag, &other.means[first]));
      products = hn::MulAdd(hn::Set(tag, events[at].target), weighted, products);
      variances = hn::MulAdd(weight, hn::Load(tag, &other.variances[first]), variances);
#pragma GCC unroll 16
      for (size_t r = 0; r < kTasteWidth; ++r)
        squares[r] = hn::MulAdd(hn::Set(tag, other.means[r]), weighted, squares[r]);
    }
    for (size_t r = 0; r < kTasteWidth; ++r) hn::Store(squares[r], tag, &sums.squares[r][first]);
    hn::Store(products, tag, &sums.products[first]);
    hn::Store(variances, tag, &sums.variances[first]);
  }
}

HWY_INLINE void SubtractScaled(TasteVector& sum, float scale, const TasteVector& more) {
  const Tag tag;
  for (size_t at = 0; at < kTasteWidth; at += kLanes) {
    hn::Store(hn::NegMulAdd(hn::Set(tag, scale), hn::Load(tag, &more[at]), hn::Load(tag, &sum[at])),
              tag, &sum[at]);
  }
}

}  // namespace

// Gauss-Seidel from the row's present means, in units of the noise.
void FitKernel(std::span<const KeptEvent> events, const RowStore<TasteRow>& others, float precision,
               const TasteVector& prior_means, const TasteVector& prior_precisions, size_t constant,
               TasteRow& row) {
  NormalEquations sums;
  Accumulate(events, others, sums);
  TasteVector& left = sums.products;
  TasteVector inverses;
  for (size_t r = 0; r < kTasteWidth; ++r) {
    const float prior = prior_precisions[r] / precision;
    inverses[r] = 1 / (sums.squares[r][r] += sums.variances[r] + prior);
    left[r] += prior * prior_means[r];
  }
  inverses[constant] = 0;
  for (size_t r = 0; r < kTasteWidth; ++r) SubtractScaled(left, row.means[r], sums.squares[r]);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (size_t r = 0; r < kTasteWidth; ++r) {
      const float step = left[r] * inverses[r];
      row.means[r] += step;
      SubtractScaled(left, step, sums.squares[r]);
    }
  }
  for (size_t r = 0; r < kTasteWidth; ++r) row.variances[r] = inverses[r] / precision;
}

}  // namespace oteg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oteg {
namespace {

HWY_EXPORT(FitKernel);

}  // namespace

void FitRow(std::span<const KeptEvent> events, const RowStore<TasteRow>& others, float precision,
            const TasteVector& prior_means, const TasteVector& prior_precisions, size_t constant,
            TasteRow& row) {
  HWY_DYNAMIC_DISPATCH(FitKernel)
  (events, others, precision, prior_means, prior_precisions, constant, row);
}

}  // namespace oteg
#endif  // HWY_ONCE
