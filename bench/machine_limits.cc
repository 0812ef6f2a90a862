#include "machine_limits.h"

#include "measure.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "machine_limits.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace oteg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Twelve independent chains, all in registers. Returns the floating-point operations done.
double MultiplyAndAdd(double seed) {
  constexpr int kRounds = 4'000'000;
  const hn::ScalableTag<double> tag;
  hn::Vec<decltype(tag)> sums[12];  // NOLINT(modernize-avoid-c-arrays): std::array drops alignment
  for (auto& sum : sums) sum = hn::Set(tag, seed += 1);
  const auto factor = hn::Set(tag, 1 / seed);
  for (int round = 0; round < kRounds; ++round) {
    for (auto& sum : sums) sum = hn::MulAdd(sum, factor, factor);
  }
  for (const auto& sum : sums) Keep(hn::GetLane(sum));
  return 2.0 * 12 * kRounds * static_cast<double>(hn::Lanes(tag));
}

float Sum(std::span<const float> numbers) {
  const hn::ScalableTag<float> tag;
  const size_t lanes = hn::Lanes(tag);
  auto even = hn::Zero(tag);
  auto odd = hn::Zero(tag);
  for (size_t at = 0; at + 2 * lanes <= numbers.size(); at += 2 * lanes) {
    even = hn::Add(even, hn::LoadU(tag, &numbers[at]));
    odd = hn::Add(odd, hn::LoadU(tag, &numbers[at + lanes]));
  }
  return hn::GetLane(hn::SumOfLanes(tag, hn::Add(even, odd)));
}

float Sgd(float* user, float* item, float value) {
  const hn::CappedTag<float, 16> tag;
  auto sums = hn::Zero(tag);
  for (size_t at = 0; at < 32; at += hn::Lanes(tag)) {
    sums = hn::MulAdd(hn::LoadU(tag, user + at), hn::LoadU(tag, item + at), sums);
  }
  const float prediction = hn::GetLane(hn::SumOfLanes(tag, sums));
  const auto step = hn::Set(tag, 0.02F * (value - prediction));
  for (size_t at = 0; at < 32; at += hn::Lanes(tag)) {
    const auto u = hn::LoadU(tag, user + at);
    const auto v = hn::LoadU(tag, item + at);
    hn::StoreU(hn::MulAdd(step, v, u), tag, user + at);
    hn::StoreU(hn::MulAdd(step, u, v), tag, item + at);
  }
  return prediction;
}

}  // namespace
}  // namespace oteg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oteg {

HWY_EXPORT(MultiplyAndAdd);
HWY_EXPORT(Sum);
HWY_EXPORT(Sgd);

double PeakFlops() {
  double operations = 0;
  const double seconds = SecondsOf([&] { operations = HWY_DYNAMIC_DISPATCH(MultiplyAndAdd)(1); });
  return operations / seconds;
}

float SumOf(std::span<const float> numbers) { return HWY_DYNAMIC_DISPATCH(Sum)(numbers); }

float SgdStep(float* user, float* item, float value) {
  return HWY_DYNAMIC_DISPATCH(Sgd)(user, item, value);
}

}  // namespace oteg
#endif  // HWY_ONCE
