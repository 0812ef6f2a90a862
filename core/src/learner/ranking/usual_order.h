#pragma once

#include <list>

#include "learner/ranking/likeness.h"
#include "learner/ranking/ranking_learner.h"

namespace oteg {

// The order that a list has before any click model: by the ranker, or by likeness. With a basket it
// is the mean over its items, each taken alone. Valid until the learner changes.
class RankingLearner::UsualOrder {
 public:
  // For similar items, the recent ones are all known, and there is one at least.
  UsualOrder(const RankingLearner& learner, FeatureExtractor::Request request,
             const ListSubject& subject);

  const FeatureExtractor& extractor() const { return extractors_.front(); }
  Scale scale() const { return likenesses_.empty() ? Scale::kLogarithm : Scale::kSize; }
  // What the candidate sources would miss.
  void Offer(CandidateSet& candidates) const;
  std::vector<double> ValuesOf(std::span<const uint32_t> items) const;
  // Gives the batch its rows, transformed, and its scores as logarithms.
  void Describe(Batch& batch, std::span<float> scores) const;

 private:
  const RankingLearner& learner_;
  std::list<FeatureExtractor> extractors_;
  std::vector<Likeness> likenesses_;
};

}  // namespace oteg
