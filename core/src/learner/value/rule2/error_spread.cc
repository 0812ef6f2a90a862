#include "learner/value/rule2/error_spread.h"

#include <cmath>
#include <numbers>

namespace oteg {
namespace {

constexpr double kSpreadPrior = 20;  // In events.
constexpr double kSpreadForgetting = 0.01;
constexpr double kDoubt = 2;
constexpr double kEventsOfDoubt = 8;
constexpr double kLargestSquare = 16;
constexpr double kBinsInOctave = 8;
constexpr double kErrorsRemembered = 2000;
constexpr double kErrorsOfNormal = 20;  // What the first quantiles lean on.

}  // namespace

double NormalQuantile(double share) {
  double low = 0;
  double high = 8;
  for (int step = 0; step < 24; ++step) {
    const double middle = (low + high) / 2;
    (std::erf(middle / std::numbers::sqrt2) < share ? low : high) = middle;
  }
  return high;
}

double ErrorSpread::VarianceOf(Index cell) const {
  const std::array<uint32_t, kAxes> slots = SlotsOf(cell);
  double above = 1;
  double below = 1;
  for (size_t axis = 0; axis < kAxes; ++axis) {
    const Row row = rows_.Get(axis, slots[axis]);
    above *= kSpreadPrior + row.weight + row.excess;
    below *= kSpreadPrior + row.weight;
  }
  return above > 0 && below > 0 ? above / below : 1;
}

double ErrorSpread::VarianceOf(Axis axis, uint32_t slot) const {
  const Row row = rows_.Get(axis, slot);
  return 1 + row.excess / (kSpreadPrior + std::abs(row.weight));
}

double ErrorSpread::DoubtOf(Index cell) const {
  const auto doubt = [](Row row) { return 1 + kDoubt / (kEventsOfDoubt + std::abs(row.weight)); };
  return doubt(rows_.Get(kUserAxis, cell.user)) * doubt(rows_.Get(kItemAxis, cell.item));
}

double ErrorSpread::Quantile(double share) const {
  double left = share * histogram_.total;
  size_t bin = 0;
  for (; bin + 1 < kBins && left > histogram_.counts[bin]; ++bin) left -= histogram_.counts[bin];
  const double within =
      histogram_.counts[bin] > 0 ? std::clamp(left / histogram_.counts[bin], 0.0, 1.0) : 1;
  const double seen = std::exp2((static_cast<double>(bin) + within - kBins / 2.0) / kBinsInOctave);
  const double trust = std::clamp(histogram_.total / kErrorsOfNormal, 0.0, 1.0);
  return trust == 1 ? seen : trust * seen + (1 - trust) * NormalQuantile(share);
}

void ErrorSpread::Learn(Index cell, double error, const Influence& influence) {
  const double square = error * error / VarianceOf(cell);
  const double place =
      kBins / 2.0 + kBinsInOctave / (2 * kLn2) * Log(static_cast<float>(std::min(square, 1e30)));
  histogram_.counts[static_cast<size_t>(std::min(kBins - 1.0, std::max(0.0, place)))] +=
      influence.on_shared;
  if ((histogram_.total += influence.on_shared) > kErrorsRemembered) {
    histogram_.total *= 0.9;
    for (double& count : histogram_.counts) count = count > 1e-9 ? 0.9 * count : 0;
  }

  const std::array<uint32_t, kAxes> slots = SlotsOf(cell);
  const std::array<double, kAxes> shares = {influence.on_user, influence.on_item,
                                            influence.on_shared};
  for (size_t axis = 0; axis < kAxes; ++axis) {
    Row& row = rows_.At(axis, slots[axis]);
    const double own = VarianceOf(static_cast<Axis>(axis), slots[axis]);
    const double kept = 1 - shares[axis] * kSpreadForgetting;
    const double seen = std::min(100.0, own * std::min(square, kLargestSquare));
    row = {static_cast<float>(kept * row.excess + shares[axis] * (seen - 1)),
           static_cast<float>(kept * row.weight + shares[axis])};
  }
}

void ErrorSpread::Save(Encoder& out) const {
  out.Put(histogram_);
  rows_.Save(out);
}

void ErrorSpread::Load(Decoder& in, Extent extent) {
  histogram_ = in.GetFinite<Histogram>();
  rows_.Load(in, extent);
}

}  // namespace oteg
