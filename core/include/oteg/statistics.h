// How large a model is, and how well it is doing.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "oteg/results.h"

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

// How well lists of ten foretold the next engagement. Both figures are from 0 to 1.
struct TopTen {
  double hit_rate = 0;  // The share of engagements whose item was in the list.
  double ndcg = 0;      // The same, with a hit at place r counting 1 / log2(1 + r).
};

// Over a sample of engagements, each scored on the lists from before it was learnt.
struct RankingQuality {
  TopTen model;
  TopTen trending;  // Of the ten most popular items at the time.
};

struct RankingPoint {
  int64_t step = 0;  // As in CurvePoint.
  RankingQuality quality;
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
  // A ranking model has these in place of `recent` and `curve`. The first is over about the last
  // 1,000 sampled engagements.
  std::optional<RankingQuality> recent_ranking;
  std::vector<RankingPoint> ranking_curve;
  // The events whose values were so far off that the model learnt them in part, or not at all.
  int64_t outliers_tamed = 0;
  // Each has only a total: of its whole life, but for the items shown, which are its latest day's.
  std::vector<PlacementResults> placements;
};

}  // namespace oteg
