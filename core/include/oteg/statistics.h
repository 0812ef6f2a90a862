// How large a model is, and how well it is doing.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace oteg {

// Mean progressive loss: each event is scored on the prediction made before it was learnt.
struct Losses {
  double model = 0;
  double baseline = 0;      // Of the same prediction without the tensor's term.
  double running_mean = 0;  // Of predicting the mean of all earlier values.
};

struct CurvePoint {
  int64_t step = 0;  // The last event that the point covers; it starts after the point before.
  Losses losses;
};

struct Statistics {
  int64_t users = 0;
  int64_t items = 0;
  int64_t memory_bytes = 0;
  // How often the model has found that the data changed, and dropped some of what it knew.
  int64_t changes_detected = 0;
  // Over about the last 1,000 events. Absent until an event has revealed its loss.
  std::optional<Losses> recent;
  // The model's whole life, in at most 128 points.
  std::vector<CurvePoint> curve;
  // The projected engine's bound on regret over its horizon.
  std::optional<double> regret_bound;
};

}  // namespace oteg
