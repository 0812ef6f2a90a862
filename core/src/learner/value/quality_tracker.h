#pragma once

#include <cstdint>
#include <vector>

#include "learner/value/value_rule.h"
#include "oteg/internal/codec.h"
#include "oteg/statistics.h"

namespace oteg {

// Progressive loss: a recent mean, and a learning curve of bounded size.
class QualityTracker {
 public:
  static constexpr size_t kMaxCurvePoints = 128;

  // `step` counts this event.
  void Record(Loss loss, int64_t step, Round round, double value);
  // Fills `recent` and `curve`.
  void Report(Statistics& statistics) const;

  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  struct Bucket {
    double events;
    double last_step;
    Losses sums;
  };
  struct Totals {
    double events;
    double mean_value;
    double bucket_size;  // Doubles whenever the curve is full.
    Losses recent;
  };

  Totals totals_{.bucket_size = 16};
  std::vector<Bucket> buckets_;
};

}  // namespace oteg
