#pragma once

#include "learner/learner.h"
#include "learner/value/baseline.h"
#include "learner/value/change_detector.h"
#include "learner/value/curvature_probe.h"
#include "learner/value/rule2/blend.h"
#include "learner/value/rule2/error_spread.h"
#include "learner/value/rule2/influence.h"
#include "learner/value/rule2/lag_features.h"
#include "learner/value/rule2/opening_search.h"
#include "learner/value/rule2/outlier_guard.h"
#include "learner/value/rule2/sizes.h"
#include "learner/value/rule2/skill.h"
#include "learner/value/rule2/taste_factors.h"
#include "learner/value/value_rule.h"
#include "oteg/limits.h"

namespace oteg {

// Learning rule 2:
//
//   score = size x (baseline + a blend of the engine, taste factors and lag features)
//
// Every loss is first turned into a residual and a weight: the Newton step and the curvature. The
// residual is tamed if it is wild, and the weight is cut if one user or item floods.
// docs/accuracy.md describes each part.
class BlendedRule final : public ValueRule {
 public:
  explicit BlendedRule(const Axes& axes);

  double Predict(Index cell, double tensor) const override;
  Round Learn(Engine& engine, const EventContext& context, const Event& event) override;
  void ScoreRow(uint32_t user, uint32_t slice, std::span<double> row) const override;
  Interval IntervalOf(Index cell, double tensor, double coverage) const override;
  void CompareItems(const Engine& engine, uint32_t item, std::span<double> cosines) const override;
  void Prefetch(Index soon, Index later) const override;
  void GrowTo(Extent extent) override;
  void ForgetUser(uint32_t user) override;
  void ForgetItem(uint32_t item) override;
  void KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses) override;
  size_t MemoryBytes() const override;
  size_t BytesPerEvent() const override;
  void Report(Statistics& statistics) const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, Extent extent) override;

 private:
  // A cell's score, and all that went into it. They are of values divided by `size`.
  struct Forecast {
    double size;
    Baseline::Estimate baseline;
    Parts parts;
    Parts weights;
    double score;
  };
  struct Observation {
    double residual;
    double weight = 1;
    std::optional<double> error;  // Of the score, if the event has a value in the score's units.
  };
  // One event on its way through Learn.
  struct Pass {
    Index cell;
    const Event& event;
    bool is_new;
    double tensor = 0;
    Forecast forecast{};
    Influence influence;
    Round round{};
    std::optional<double> keep;     // The share of the model that still holds, if it has changed.
    std::optional<double> restart;  // The level to start again from, if all of it was wrong.
  };

  struct Globals {
    double started;       // 1 once the level has been set from an observation.
    double origin;        // That level. Values that are stored as floats are measured from it.
    double observations;  // Behind the scales.
    // Root mean squares: of the baseline's residual, of the model's error, and of bare gradients.
    double scale;
    double error_scale;
    double gradient_scale;
    double taste_unit;  // The scale, until it has settled.
    // The blend leans away from large errors, and so from the mean of skewed values. This is the
    // mean that it leaves.
    double intercept;
    double recent_target;
    double prediction_spread;  // The mean distance of predictions from that.
    Skill skill;
    double changes;
    double outliers;
    CurvatureProbe probe;
    OpeningSearch search;
    ChangeDetector detector;
    OutlierGuard value_guard;
    OutlierGuard gradient_guard;
  };

  // In blended_rule.cc.
  Forecast Foresee(Index cell, double tensor) const;
  double ScoreOf(const Forecast& forecast, Part first) const;
  // The standard deviation of the score's error.
  double DeviationOf(Index cell, const Forecast& forecast) const;

  // In blended_learning.cc, in the order in which an event meets them.
  LossDerivatives Teach(Pass& pass);
  void Resize(Pass& pass, double value);
  // These give nothing if there is nothing more to learn from the event.
  std::optional<Observation> Observe(Pass& pass, std::optional<double> value);
  std::optional<Observation> ObserveValue(Pass& pass, double value);
  std::optional<Observation> ObserveGradient(Pass& pass);
  bool Jumps(Pass& pass, double error);
  bool Believes(Pass& pass, OutlierGuard::Verdict verdict, double level);
  LossDerivatives Fit(Pass& pass, const Observation& seen);
  void Calibrate(const Pass& pass, const Observation& seen, double remainder);
  void WatchForChange(Pass& pass, double target, double residual, double weight);
  void Start(double level, double weight);
  void Fade(Engine& engine, double keep, double level, Pauses& pauses);
  void SearchAgain(double level);

  Axes axes_;
  const ModelConfig& config_;
  Globals globals_{};
  TrafficWatch traffic_;
  Sizes sizes_;
  Baseline baseline_;
  TasteFactors tastes_;
  LagFeatures lag_features_;
  Blend blend_;
  ErrorSpread spread_;
};

// A score is kept within this, so that no part of the model can drive another out of range.
inline constexpr double kLargestBlendedScore = 10 * kMaxMagnitude;
// In logits, an observation at p = 1/2 has this standard deviation.
inline constexpr double kLogitScale = 2;

}  // namespace oteg
