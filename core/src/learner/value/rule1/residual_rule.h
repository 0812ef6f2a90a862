#pragma once

#include "learner/value/baseline.h"
#include "learner/value/change_detector.h"
#include "learner/value/curvature_probe.h"
#include "learner/value/value_rule.h"

namespace oteg {

// Learning rule 1. Stored models depend on its every bit, so it never changes.
//
//   score = baseline + gain * scale * tensor.
//
// The engine learns what the baseline leaves, divided by its scale, so it always sees numbers
// near 1. The gain is a least-squares fit of the tensor to that remainder, so a tensor that has
// found only noise costs nothing. Every loss is first turned into a residual and a weight: the
// Newton step and the curvature.
class ResidualRule final : public ValueRule {
 public:
  // The engine's gradients are clipped to this, which is that of (p - y)^2 at four scales.
  static constexpr double kLargestGradient = 8;

  explicit ResidualRule(const ModelConfig& config);

  double Predict(Index cell, double tensor) const override;
  Round Learn(Engine& engine, const EventContext& context, const Event& event) override;
  void ScoreRow(uint32_t user, uint32_t slice, std::span<double> row) const override;
  void Prefetch(Index soon, Index later) const override { baseline_.Prefetch(soon, later); }
  void GrowTo(Extent extent) override { baseline_.GrowTo(extent); }
  void ForgetUser(uint32_t user) override { baseline_.ForgetUser(user); }
  void ForgetItem(uint32_t item) override { baseline_.ForgetItem(item); }
  void KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses) override {
    baseline_.KeepItems(is_kept, pauses);
  }
  size_t MemoryBytes() const override { return baseline_.MemoryBytes(); }
  size_t BytesPerEvent() const override { return PairTable::kBytesPerPair; }
  void Report(Statistics& statistics) const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, Extent extent) override;

 private:
  struct Observation {
    double residual;
    double weight = 1;
  };

  struct Globals {
    double started;       // 1 once the level has been set from an observation.
    double observations;  // Behind the scale.
    double scale;         // The root mean square of the baseline's residual.
    double reach;         // A residual up to this size is no outlier.
    double recent_target;
    double tensor_products;  // The sums of the gain's least-squares fit.
    double tensor_squares;
    double tensor_weight;  // gain * scale
    double changes;
    CurvatureProbe probe;
    ChangeDetector detector;
  };

  double Score(double baseline, double tensor) const;
  Observation Observe(const Event& event, double score, double prediction);
  double ClipOutlier(double residual);
  // Updates the scale and the gain. `remainder` is what the baseline left unexplained.
  void Calibrate(double remainder, double tensor, double weight);
  void Fade(Engine& engine, double keep, Pauses& pauses);

  const ModelConfig& config_;
  Baseline baseline_;
  Globals globals_{};
};

}  // namespace oteg
