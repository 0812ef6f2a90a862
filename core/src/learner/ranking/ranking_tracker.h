#pragma once

#include <cstdint>
#include <optional>

#include "learner/learning_curve.h"
#include "oteg/statistics.h"

namespace oteg {

// Hit rate and NDCG at 10 on a sample of engagements: a recent mean, and a curve of bounded size.
class RankingTracker {
 public:
  static constexpr size_t kListLength = 10;

  // If the engagement at `position` is in the sample, how many it stands for. The sample depends
  // on the position alone, and thins from one in 2 to one in 512 as the model ages.
  static std::optional<uint64_t> SampleAt(uint64_t position);

  // A place counts from 0, and is kListLength or more for a miss.
  void Record(int64_t step, uint64_t stands_for, size_t model_place, size_t trending_place);
  // Fills `recent_ranking` and `ranking_curve`.
  void Report(Statistics& statistics) const;

  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  using Curve = LearningCurve<4>;
  struct Totals {
    double samples = 0;
    double stretch = 256;
    Curve::Figures recent{};
  };

  Totals totals_;
  Curve curve_;
};

}  // namespace oteg
