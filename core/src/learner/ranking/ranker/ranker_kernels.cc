#include "learner/ranking/ranker/ranker_kernels.h"

#include "base/portable_math.h"

// Highway compiles the first part of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "learner/ranking/ranker/ranker_kernels.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace oteg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
// Sums across a row are taken in this many interleaved parts, whatever the vector's width.
constexpr size_t kParts = 16;
using Tag = hn::CappedTag<float, kParts>;
using Vector = hn::Vec<Tag>;
constexpr size_t kLanes = hn::MaxLanes(Tag());

// A tile of a matrix product, small enough to stay in registers.
constexpr size_t kTileRows = 4;
constexpr size_t kTileVectors = kLanes == kParts ? 4 : 2;
template <size_t kRows>
using Tile = std::array<std::array<Vector, kTileVectors>, kRows>;

// The same steps as the scalar Log.
HWY_INLINE Vector Logs(Vector x) {
  const Tag tag;
  const hn::RebindToSigned<Tag> integers;
  const auto bits = hn::BitCast(integers, hn::Max(x, hn::Set(tag, kSmallestLogArgument)));
  const auto exponent = hn::ShiftRight<23>(hn::Sub(bits, hn::Set(integers, kBitsOfSqrtHalf)));
  const Vector mantissa = hn::BitCast(tag, hn::Sub(bits, hn::ShiftLeft<23>(exponent)));
  const Vector one = hn::Set(tag, 1);
  const Vector s = hn::Div(hn::Sub(mantissa, one), hn::Add(mantissa, one));
  Vector series = hn::Zero(tag);
  for (size_t term = kTwiceArtanh.size(); term-- > 0;) {
    series = hn::MulAdd(series, hn::Mul(s, s), hn::Set(tag, kTwiceArtanh[term]));
  }
  return hn::MulAdd(hn::ConvertTo(tag, exponent), hn::Set(tag, kLn2), hn::Mul(s, series));
}

// out(r) = start(r) + sum over k < depth of factor(r, k) * right(k), for kRows rows.
template <size_t kRows>
HWY_INLINE void MultiplyAdd(const auto& start, const auto& factor, const auto& right, size_t depth,
                            const auto& out) {
  const Tag tag;
  for (size_t unit = 0; unit < kHiddenUnits; unit += kTileVectors * kLanes) {
    Tile<kRows> sums;
    for (size_t r = 0; r < kRows; ++r) {
      for (size_t v = 0; v < kTileVectors; ++v) {
        sums[r][v] = hn::Load(tag, &start(r)[unit + v * kLanes]);
      }
    }
    for (size_t k = 0; k < depth; ++k) {
      for (size_t r = 0; r < kRows; ++r) {
        const Vector left = hn::Set(tag, factor(r, k));
        for (size_t v = 0; v < kTileVectors; ++v) {
          sums[r][v] = hn::MulAdd(left, hn::Load(tag, &right(k)[unit + v * kLanes]), sums[r][v]);
        }
      }
    }
    for (size_t r = 0; r < kRows; ++r) {
      for (size_t v = 0; v < kTileVectors; ++v) {
        hn::Store(sums[r][v], tag, &out(r)[unit + v * kLanes]);
      }
    }
  }
}

template <size_t kRows>
HWY_INLINE void FillHidden(const RankerWeights& weights, std::span<const uint8_t> columns,
                           const FeatureRow* rows, Hidden* hidden) {
  MultiplyAdd<kRows>([&](size_t /*r*/) -> const Hidden& { return weights.bias; },
                     [&](size_t r, size_t at) { return rows[r][columns[at]]; },
                     [&](size_t at) -> const Hidden& { return weights.input[columns[at]]; },
                     columns.size(), [&](size_t r) -> Hidden& { return hidden[r]; });
}

template <size_t kRows>
HWY_INLINE void AddToInput(const uint8_t* columns, std::span<const FeatureRow> rows,
                           std::span<const Hidden> backs, RankerWeights& gradient) {
  const auto sum = [&](size_t at) -> Hidden& { return gradient.input[columns[at]]; };
  MultiplyAdd<kRows>(
      sum, [&](size_t at, size_t r) { return rows[r][columns[at]]; },
      [&](size_t r) -> const Hidden& { return backs[r]; }, rows.size(), sum);
}

// Rectifies the hidden units, and returns the score.
HWY_INLINE float Output(const RankerWeights& weights, const FeatureRow& row, Hidden& hidden) {
  const Tag tag;
  alignas(64) std::array<float, kParts> parts;
  for (size_t part = 0; part < kParts; part += kLanes) {
    Vector sum = hn::Zero(tag);
    for (size_t at = part; at < kColumns; at += kParts) {
      sum = hn::MulAdd(hn::Load(tag, &weights.linear[at]), hn::Load(tag, &row[at]), sum);
    }
    for (size_t at = part; at < kHiddenUnits; at += kParts) {
      const Vector unit = hn::Max(hn::Load(tag, &hidden[at]), hn::Zero(tag));
      hn::Store(unit, tag, &hidden[at]);
      sum = hn::MulAdd(hn::Load(tag, &weights.output[at]), unit, sum);
    }
    hn::Store(sum, tag, &parts[part]);
  }
  std::array<float, 4> quarters{};
  for (size_t at = 0; at < 4; ++at) {
    quarters[at] = (parts[at] + parts[at + 4]) + (parts[at + 8] + parts[at + 12]);
  }
  return (quarters[0] + quarters[1]) + (quarters[2] + quarters[3]);
}

HWY_INLINE void AddTo(float* sum, Vector factor, Vector more) {
  hn::Store(hn::MulAdd(factor, more, hn::Load(Tag(), sum)), Tag(), sum);
}

// average += share * (value - average). One that has all but died away becomes zero, since
// arithmetic on subnormal numbers is a hundred times as slow.
HWY_INLINE Vector Blend(float* average, float share, Vector value) {
  const Tag tag;
  const Vector old = hn::Load(tag, average);
  const Vector blend = hn::MulAdd(hn::Set(tag, share), hn::Sub(value, old), old);
  const Vector kept = hn::IfThenZeroElse(hn::Lt(hn::Abs(blend), hn::Set(tag, 1e-24F)), blend);
  hn::Store(kept, tag, average);
  return kept;
}

HWY_INLINE float* NumbersOf(RankerWeights& weights) { return reinterpret_cast<float*>(&weights); }

}  // namespace

void TransformKernel(const FeatureRow& scales, std::span<FeatureRow> rows) {
  const Tag tag;
  for (FeatureRow& row : rows) {
    for (size_t at = 0; at < kColumns; at += kLanes) {
      const Vector x = hn::Load(tag, &row[at]);
      hn::Store(hn::Mul(hn::Load(tag, &scales[at]), at < kLogColumns ? Logs(x) : x), tag, &row[at]);
    }
  }
}

void ForwardKernel(const RankerWeights& weights, std::span<const uint8_t> columns,
                   std::span<const FeatureRow> rows, std::span<Hidden> hidden,
                   std::span<float> scores) {
  size_t r = 0;
  for (; r + kTileRows <= rows.size(); r += kTileRows) {
    FillHidden<kTileRows>(weights, columns, &rows[r], &hidden[r]);
  }
  for (; r < rows.size(); ++r) FillHidden<1>(weights, columns, &rows[r], &hidden[r]);
  for (r = 0; r < rows.size(); ++r) scores[r] = Output(weights, rows[r], hidden[r]);
}

void BackwardKernel(const RankerWeights& weights, std::span<const uint8_t> columns,
                    std::span<const FeatureRow> rows, std::span<Hidden> hidden,
                    std::span<const float> errors, RankerWeights& gradient) {
  const Tag tag;
  for (size_t r = 0; r < rows.size(); ++r) {
    const Vector error = hn::Set(tag, errors[r]);
    for (size_t at = 0; at < kColumns; at += kLanes) {
      AddTo(&gradient.linear[at], error, hn::Load(tag, &rows[r][at]));
    }
    for (size_t at = 0; at < kHiddenUnits; at += kLanes) {
      const Vector unit = hn::Load(tag, &hidden[r][at]);
      const Vector back = hn::IfThenElseZero(hn::Gt(unit, hn::Zero(tag)),
                                             hn::Mul(error, hn::Load(tag, &weights.output[at])));
      AddTo(&gradient.output[at], error, unit);
      AddTo(&gradient.bias[at], hn::Set(tag, 1), back);
      hn::Store(back, tag, &hidden[r][at]);
    }
  }
  size_t first = 0;
  for (; first + kTileRows <= columns.size(); first += kTileRows) {
    AddToInput<kTileRows>(&columns[first], rows, hidden, gradient);
  }
  for (; first < columns.size(); ++first) AddToInput<1>(&columns[first], rows, hidden, gradient);
}

void AdamKernel(AdamStep step, AdamState& state) {
  const Tag tag;
  for (size_t at = 0; at < sizeof(RankerWeights) / sizeof(float); at += kLanes) {
    const Vector gradient = hn::Load(tag, NumbersOf(state.gradient) + at);
    hn::Store(hn::Zero(tag), tag, NumbersOf(state.gradient) + at);
    const Vector mean = Blend(NumbersOf(state.mean) + at, step.mean_share, gradient);
    const Vector square =
        Blend(NumbersOf(state.square) + at, step.square_share, hn::Mul(gradient, gradient));
    const Vector spread = hn::Add(hn::Sqrt(hn::Abs(square)), hn::Set(tag, step.floor));
    float* weights = NumbersOf(state.weights) + at;
    AddTo(weights, hn::Set(tag, -step.rate), hn::Div(mean, spread));
    Blend(NumbersOf(state.average) + at, step.average_share, hn::Load(tag, weights));
  }
}

}  // namespace oteg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oteg {
namespace {

HWY_EXPORT(TransformKernel);
HWY_EXPORT(ForwardKernel);
HWY_EXPORT(BackwardKernel);
HWY_EXPORT(AdamKernel);

}  // namespace

void Transform(const FeatureRow& scales, std::span<FeatureRow> rows) {
  HWY_DYNAMIC_DISPATCH(TransformKernel)(scales, rows);
}

void Forward(const RankerWeights& weights, std::span<const uint8_t> columns,
             std::span<const FeatureRow> rows, std::span<Hidden> hidden, std::span<float> scores) {
  HWY_DYNAMIC_DISPATCH(ForwardKernel)(weights, columns, rows, hidden, scores);
}

void Backward(const RankerWeights& weights, std::span<const uint8_t> columns,
              std::span<const FeatureRow> rows, std::span<Hidden> hidden,
              std::span<const float> errors, RankerWeights& gradient) {
  HWY_DYNAMIC_DISPATCH(BackwardKernel)(weights, columns, rows, hidden, errors, gradient);
}

void TakeAdamStep(AdamStep step, AdamState& state) {
  HWY_DYNAMIC_DISPATCH(AdamKernel)(step, state);
}

}  // namespace oteg
#endif  // HWY_ONCE
