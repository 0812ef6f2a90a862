#include "engine/exact/packed_gram.h"

#include <algorithm>
#include <new>
#include <vector>

// Highway compiles the first part of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/exact/packed_gram.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace oteg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Vector = hn::Vec<Tag>;

// y_w = panels * x_w for kWidth real vectors. A panel is three SIMD vectors tall, so at width
// four there are twelve independent sums: enough to keep the multipliers busy, and few enough
// to stay in registers.
template <size_t kWidth>
HWY_NOINLINE void MultiplyPanels(const PackedGram& gram, const double* HWY_RESTRICT x,
                                 double* HWY_RESTRICT y) {
  const Tag tag;
  const size_t lanes = hn::Lanes(tag);
  const size_t size = gram.size();
  const size_t stride = gram.stride();
  const size_t height = gram.panel_count() * 3 * lanes;
  const double* entries = gram.panels();
  for (size_t top = 0; top < height; top += 3 * lanes) {
    Vector sums[kWidth][3];  // NOLINT(modernize-avoid-c-arrays): std::array drops alignment
#pragma GCC unroll 4
    for (auto& sum : sums) sum[0] = sum[1] = sum[2] = hn::Zero(tag);
    for (size_t column = 0; column < size; ++column, entries += 3 * lanes) {
      const Vector upper = hn::Load(tag, entries);
      const Vector middle = hn::Load(tag, entries + lanes);
      const Vector lower = hn::Load(tag, entries + 2 * lanes);
#pragma GCC unroll 4
      for (size_t w = 0; w < kWidth; ++w) {
        const Vector factor = hn::Set(tag, x[w * stride + column]);
        sums[w][0] = hn::MulAdd(upper, factor, sums[w][0]);
        sums[w][1] = hn::MulAdd(middle, factor, sums[w][1]);
        sums[w][2] = hn::MulAdd(lower, factor, sums[w][2]);
      }
    }
#pragma GCC unroll 4
    for (size_t w = 0; w < kWidth; ++w) {
      hn::StoreU(sums[w][0], tag, y + w * height + top);
      hn::StoreU(sums[w][1], tag, y + w * height + top + lanes);
      hn::StoreU(sums[w][2], tag, y + w * height + top + 2 * lanes);
    }
  }
}

// x_{h+1} = 2A x_h - x_{h-1}, for kVectors vectors at once. A vector is kParts runs of stride()
// numbers: its real part and, if K is complex, its imaginary part. All start as zero.
template <size_t kParts, size_t kVectors>
class Recurrence {
 public:
  Recurrence(const PackedGram& gram, double interval)
      : gram_(gram),
        stride_(gram.stride()),
        height_(gram.panel_count() * gram.panel_rows()),
        scale_(4 / interval) {
    thread_local std::vector<double> scratch;
    scratch.resize(kWidth * (2 * stride_ + height_));
    current_ = scratch.data();
    previous_ = current_ + kWidth * stride_;
    products_ = previous_ + kWidth * stride_;
    std::fill(current_, products_, 0.0);
  }

  double* current(size_t vector) { return current_ + vector * kParts * stride_; }
  double* previous(size_t vector) { return previous_ + vector * kParts * stride_; }

  void Advance() {
    MultiplyPanels<kWidth>(gram_, current_, products_);
    const Tag tag;
    for (size_t vector = 0; vector < kVectors; ++vector) {
      const double* of_real = products_ + vector * kParts * height_;
      const size_t start = vector * kParts * stride_;
      for (size_t at = 0; at < stride_; at += hn::Lanes(tag)) {
        Vector real = hn::LoadU(tag, of_real + at);
        if constexpr (kParts == 2) {
          const double* of_imag = of_real + height_;
          real = hn::Sub(real, hn::LoadU(tag, of_imag + stride_ + at));
          Recur(hn::Add(hn::LoadU(tag, of_imag + at), hn::LoadU(tag, of_real + stride_ + at)),
                start + stride_ + at);
        }
        Recur(real, start + at);
      }
    }
    std::swap(current_, previous_);
  }

  // The real and imaginary parts of x^H y.
  double RealDot(const double* x, const double* y) const { return Dot(x, y, kParts * stride_); }
  double ImagDot(const double* x, const double* y) const {
    return kParts == 1 ? 0 : Dot(x, y + stride_, stride_) - Dot(x + stride_, y, stride_);
  }

 private:
  static constexpr size_t kWidth = kParts * kVectors;

  HWY_INLINE void Recur(Vector product, size_t at) {
    const Tag tag;
    const Vector older =
        hn::MulAdd(hn::Set(tag, 2), hn::LoadU(tag, current_ + at), hn::LoadU(tag, previous_ + at));
    hn::StoreU(hn::MulSub(hn::Set(tag, scale_), product, older), tag, previous_ + at);
  }

  static double Dot(const double* x, const double* y, size_t size) {
    const Tag tag;
    Vector sum = hn::Zero(tag);
    for (size_t at = 0; at < size; at += hn::Lanes(tag)) {
      sum = hn::MulAdd(hn::LoadU(tag, x + at), hn::LoadU(tag, y + at), sum);
    }
    return hn::GetLane(hn::SumOfLanes(tag, sum));
  }

  const PackedGram& gram_;
  size_t stride_;
  size_t height_;
  double scale_;
  double* current_;
  double* previous_;
  double* products_;
};

// U_{a+b} = U_a U_b - U_{a-1} U_{b-1}, so inner products of the h-th vectors give moments of
// order 2h. K e_column is a column of K, which puts v one step ahead of u at no cost.
template <size_t kParts>
void MomentsOf(const PackedGram& gram, std::span<const Complex> theta, size_t column,
               double interval, size_t degree, Moments& moments) {
  constexpr size_t kU = 0;
  constexpr size_t kV = 1;
  Recurrence<kParts, 2> vectors(gram, interval);
  const size_t stride = gram.stride();
  const double scale = 4 / interval;
  const double* real_row = gram.panels() + gram.RowStart(column);
  const double* imag_row = gram.panels() + gram.RowStart((kParts - 1) * stride + column);
  for (size_t at = 0; at < gram.size(); ++at) {
    vectors.current(kU)[at] = theta[at].real();
    vectors.current(kV)[at] = scale * real_row[at * gram.panel_rows()];
    if constexpr (kParts == 2) {
      vectors.current(kU)[stride + at] = -theta[at].imag();
      vectors.current(kV)[stride + at] = -scale * imag_row[at * gram.panel_rows()];
    }
  }
  vectors.current(kV)[column] -= 2;
  vectors.previous(kV)[column] = 1;

  moments.vv[0] = 1;
  for (size_t s = 0; s < degree; s += 2) {
    if (s > 0) vectors.Advance();
    const double* u = vectors.current(kU);
    const double* v = vectors.previous(kV);
    const double* next_v = vectors.current(kV);
    if (s > 0) moments.uu[s - 1] = vectors.RealDot(vectors.previous(kU), u);
    moments.uu[s] = vectors.RealDot(u, u);
    moments.vv[s + 1] = vectors.RealDot(v, next_v);
    moments.vv[s + 2] = vectors.RealDot(next_v, next_v);
    moments.uv_real[s] = vectors.RealDot(u, v);
    moments.uv_imag[s] = vectors.ImagDot(u, v);
    moments.uv_real[s + 1] = vectors.RealDot(u, next_v);
    moments.uv_imag[s + 1] = vectors.ImagDot(u, next_v);
  }
  for (size_t s = degree - 1; s >= 2; --s) {
    if (s + 1 < degree) moments.uu[s] -= moments.uu[s - 2];
    moments.vv[s] -= moments.vv[s - 2];
    moments.uv_real[s] -= moments.uv_real[s - 2];
    moments.uv_imag[s] -= moments.uv_imag[s - 2];
  }
}

template <size_t kParts>
void SeriesOf(const PackedGram& gram, std::span<const double> weights, double interval,
              std::span<Complex> x) {
  Recurrence<kParts, 1> vectors(gram, interval);
  const size_t stride = gram.stride();
  for (size_t at = 0; at < x.size(); ++at) {
    vectors.current(0)[at] = x[at].real();
    if constexpr (kParts == 2) vectors.current(0)[stride + at] = x[at].imag();
    x[at] *= weights[0];
  }
  for (const double weight : weights.subspan(1)) {
    vectors.Advance();
    const double* term = vectors.current(0);
    for (size_t at = 0; at < x.size(); ++at) {
      x[at] += weight * Complex(term[at], kParts == 2 ? term[stride + at] : 0);
    }
  }
}

}  // namespace

size_t LaneCount() { return hn::Lanes(Tag()); }

void MomentsKernel(const PackedGram& gram, std::span<const Complex> theta, size_t column,
                   double interval, size_t degree, Moments& moments) {
  (gram.real() ? MomentsOf<1> : MomentsOf<2>)(gram, theta, column, interval, degree, moments);
}

void SeriesKernel(const PackedGram& gram, std::span<const double> weights, double interval,
                  std::span<Complex> x) {
  (gram.real() ? SeriesOf<1> : SeriesOf<2>)(gram, weights, interval, x);
}

}  // namespace oteg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oteg {
namespace {

HWY_EXPORT(LaneCount);
HWY_EXPORT(MomentsKernel);
HWY_EXPORT(SeriesKernel);

}  // namespace

PackedGram::PackedGram(size_t size, bool real) : size_(size), real_(real) {
  const size_t lanes = HWY_DYNAMIC_DISPATCH(LaneCount)();
  stride_ = hwy::RoundUpTo(size, lanes);
  panel_rows_ = 3 * lanes;
  panel_count_ = hwy::DivCeil((real ? 1 : 2) * stride_, panel_rows_);
  const size_t entries = panel_count_ * panel_rows_ * size;
  panels_ = hwy::AllocateAligned<double>(entries);
  if (!panels_) throw std::bad_alloc();
  std::fill_n(panels_.get(), entries, 0.0);
}

Complex PackedGram::Get(size_t row, size_t column) const {
  return {panels_[Offset(row, column)], real_ ? 0 : panels_[Offset(stride_ + row, column)]};
}

void PackedGram::Set(size_t row, size_t column, Complex value) {
  panels_[Offset(row, column)] = value.real();
  if (!real_) panels_[Offset(stride_ + row, column)] = value.imag();
}

void PackedGram::AddStep(std::span<const Complex> theta, size_t column, Complex z) {
  // Adds to one part of K's row `column`, and copies it, times `mirror`, into that column.
  const auto add_part = [&](size_t first_row, double mirror, double of_real, double of_imag) {
    double* row = &panels_[RowStart(first_row + column)];
    size_t offset = Offset(first_row, column);
    size_t left_in_panel = panel_rows_ - first_row % panel_rows_;
    for (size_t at = 0; at < size_; ++at, ++offset) {
      double& entry = row[at * panel_rows_];
      entry += of_real * theta[at].real() + of_imag * theta[at].imag();
      panels_[offset] = mirror * entry;
      if (--left_in_panel == 0) {
        left_in_panel = panel_rows_;
        offset += (size_ - 1) * panel_rows_;
      }
    }
  };
  const double diagonal =
      Get(column, column).real() + 2 * (std::conj(z) * theta[column]).real() + std::norm(z);
  add_part(0, 1, z.real(), z.imag());
  if (!real_) add_part(stride_, -1, -z.imag(), z.real());
  Set(column, column, diagonal);
}

void PackedGram::ComputeMoments(std::span<const Complex> theta, size_t column, double interval,
                                size_t degree, Moments& moments) const {
  HWY_DYNAMIC_DISPATCH(MomentsKernel)(*this, theta, column, interval, degree, moments);
}

void PackedGram::ApplySeries(std::span<const double> weights, double interval,
                             std::span<Complex> x) const {
  HWY_DYNAMIC_DISPATCH(SeriesKernel)(*this, weights, interval, x);
}

}  // namespace oteg
#endif  // HWY_ONCE
