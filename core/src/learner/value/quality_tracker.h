#pragma once

#include <cstdint>

#include "learner/learning_curve.h"
#include "learner/value/value_rule.h"
#include "oteg/internal/codec.h"
#include "oteg/statistics.h"

namespace oteg {

// Progressive loss: a recent mean, and a learning curve of bounded size.
class QualityTracker {
 public:
  // `step` counts this event.
  void Record(Loss loss, int64_t step, Round round, double value);
  // Fills `recent` and `curve`.
  void Report(Statistics& statistics) const;

  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  struct Totals {
    double events;
    double mean_value;
    double stretch;  // Of the curve.
    Losses recent;
  };

  Totals totals_{.stretch = 16};
  LearningCurve<3> curve_;
};

}  // namespace oteg
