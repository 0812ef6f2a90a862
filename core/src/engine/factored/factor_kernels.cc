#include "engine/factored/factor_kernels.h"

#include <vector>

// Highway compiles the first part of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/factored/factor_kernels.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace oteg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kFactorAlignment>;
using Vector = hn::Vec<Tag>;

// Far above anything that unit-scale residuals need; it keeps hostile input from overflowing.
constexpr float kLargestFactor = 1000;

HWY_INLINE float Total(Vector sums) { return hn::GetLane(hn::SumOfLanes(Tag(), sums)); }

HWY_INLINE float Dot(const float* x, const float* y, size_t size) {
  const Tag tag;
  Vector sums = hn::Zero(tag);
  for (size_t at = 0; at < size; at += hn::Lanes(tag)) {
    sums = hn::MulAdd(hn::LoadU(tag, x + at), hn::LoadU(tag, y + at), sums);
  }
  return Total(sums);
}

HWY_INLINE Vector Spread(const float* variances, const float* derivatives, size_t size) {
  const Tag tag;
  Vector sums = hn::Zero(tag);
  for (size_t at = 0; at < size; at += hn::Lanes(tag)) {
    const Vector derivative = hn::LoadU(tag, derivatives + at);
    sums = hn::MulAdd(hn::Mul(derivative, derivative), hn::LoadU(tag, variances + at), sums);
  }
  return sums;
}

HWY_INLINE void Update(FactorRow row, const float* derivatives, const float* drift, FactorStep step,
                       size_t size) {
  const Tag tag;
  const Vector limit = hn::Set(tag, kLargestFactor);
  for (size_t at = 0; at < size; at += hn::Lanes(tag)) {
    const Vector variance = hn::LoadU(tag, row.variances + at);
    const Vector gain = hn::Mul(variance, hn::LoadU(tag, derivatives + at));
    const Vector mean = hn::MulAdd(hn::Set(tag, step.pull), gain, hn::LoadU(tag, row.means + at));
    hn::StoreU(hn::Min(hn::Max(mean, hn::Neg(limit)), limit), tag, row.means + at);
    const Vector left = hn::NegMulAdd(hn::Set(tag, step.shrink), hn::Mul(gain, gain), variance);
    hn::StoreU(hn::Add(hn::Max(left, hn::Zero(tag)), hn::LoadU(tag, drift + at)), tag,
               row.variances + at);
  }
}

}  // namespace

HWY_NOINLINE void RotateKernel(FactorShape shape, const float* phases, bool conjugate,
                               const float* row, float* out) {
  const Tag tag;
  const size_t width = shape.width;
  for (size_t component = 0; component < shape.depth;) {
    const Vector cosine = hn::Set(tag, phases[component]);
    const size_t start = component * width;
    if (component == 0 || component + 1 == shape.depth) {
      for (size_t at = start; at < start + width; at += hn::Lanes(tag)) {
        hn::StoreU(hn::Mul(cosine, hn::LoadU(tag, row + at)), tag, out + at);
      }
      component += 1;
      continue;
    }
    const Vector sine = hn::Set(tag, conjugate ? -phases[component + 1] : phases[component + 1]);
    for (size_t at = start; at < start + width; at += hn::Lanes(tag)) {
      const Vector real = hn::LoadU(tag, row + at);
      const Vector imag = hn::LoadU(tag, row + width + at);
      hn::StoreU(hn::NegMulAdd(sine, imag, hn::Mul(cosine, real)), tag, out + at);
      hn::StoreU(hn::MulAdd(sine, real, hn::Mul(cosine, imag)), tag, out + width + at);
    }
    component += 2;
  }
}

void DotKernel(std::span<const float> query, std::span<const float> rows, double* out) {
  for (size_t start = 0; start < rows.size(); start += query.size()) {
    *out++ = Dot(query.data(), &rows[start], query.size());
  }
}

void StepKernel(FactorShape shape, const float* phases, const float* drift, FactorRow user,
                FactorRow item, absl::FunctionRef<FactorStep(float, float)> plan) {
  const size_t size = shape.depth * shape.width;
  thread_local std::vector<float> derivatives;
  derivatives.resize(2 * size);
  float* by_user = derivatives.data();
  float* by_item = by_user + size;
  RotateKernel(shape, phases, false, item.means, by_user);
  RotateKernel(shape, phases, true, user.means, by_item);
  const float spread =
      Total(hn::Add(Spread(user.variances, by_user, size), Spread(item.variances, by_item, size)));
  const FactorStep step = plan(Dot(by_item, item.means, size), spread);
  Update(user, by_user, drift, step, size);
  Update(item, by_item, drift, step, size);
}

}  // namespace oteg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oteg {
namespace {

HWY_EXPORT(RotateKernel);
HWY_EXPORT(DotKernel);
HWY_EXPORT(StepKernel);

}  // namespace

void RotateRow(FactorShape shape, const float* phases, bool conjugate, const float* row,
               float* out) {
  HWY_DYNAMIC_DISPATCH(RotateKernel)(shape, phases, conjugate, row, out);
}

void DotRows(std::span<const float> query, std::span<const float> rows, double* out) {
  HWY_DYNAMIC_DISPATCH(DotKernel)(query, rows, out);
}

void StepRows(FactorShape shape, const float* phases, const float* drift, FactorRow user,
              FactorRow item, absl::FunctionRef<FactorStep(float, float)> plan) {
  HWY_DYNAMIC_DISPATCH(StepKernel)(shape, phases, drift, user, item, plan);
}

}  // namespace oteg
#endif  // HWY_ONCE
