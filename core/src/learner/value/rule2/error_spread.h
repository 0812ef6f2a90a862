#pragma once

#include "learner/value/rule2/axis_rows.h"
#include "learner/value/rule2/influence.h"

namespace oteg {

// How large the model's errors are in each cell, and how often they are larger. Errors are given in
// units of what the model expected of them, before this.
class ErrorSpread {
 public:
  explicit ErrorSpread(size_t depth) : rows_(depth) {}

  // The cell's variance over the usual one. It takes kNoSlot.
  double VarianceOf(Index cell) const;
  double VarianceOf(Axis axis, uint32_t slot) const;
  // What that is multiplied by, because few errors of its user or item have been seen.
  double DoubtOf(Index cell) const;
  // The size, in the cell's standard deviations, that this share of the latest errors were within.
  double Quantile(double share) const;
  void Learn(Index cell, double error, const Influence& influence);

  void Prefetch(Index cell) const { rows_.Prefetch(cell); }
  void GrowTo(Extent extent) { rows_.GrowTo(extent); }
  void Forget(Axis axis, uint32_t slot) { rows_.At(axis, slot) = {}; }
  void Clear(Pauses& pauses) {
    histogram_ = {};
    rows_.ForEach(pauses, [](Row& row) { row = {}; });
  }

  size_t MemoryBytes() const { return rows_.MemoryBytes(); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, Extent extent);

 private:
  // Errors are counted in bins of an eighth of an octave, from 2^-8 to 2^8.
  static constexpr size_t kBins = 128;
  struct Row {
    float excess;  // The sum of squared errors less 1, fading.
    float weight;
  };
  struct Histogram {
    std::array<double, kBins> counts;
    double total;
  };

  Histogram histogram_{};
  AxisRows<Row> rows_;
};

// The size that this share of standard normal numbers are within.
double NormalQuantile(double share);

}  // namespace oteg
