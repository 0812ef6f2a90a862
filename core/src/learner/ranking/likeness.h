#pragma once

#include <span>
#include <vector>

#include "learner/ranking/candidates/sources.h"

namespace oteg {

// How like the query's newest item others are, from about 0 for strangers to about 1. Its arguments
// outlive it.
//
//   related          how often users took the two, beyond what popularity explains; then their
//                    tags and factors
//   bought together  the share of the item's purchases in which the other was bought in that visit,
//                    and a little of that for its closest alternatives
//   alternatives     their tags; how far they are bought with the same other items; and how related
//                    they are, unless that is for being bought together
class Likeness {
 public:
  Likeness(const FeatureExtractor& extractor, const ListSubject& subject);

  // The best by what only this kind knows of.
  void Offer(CandidateSet& candidates) const;
  std::vector<double> Of(std::span<const uint32_t> items) const;

 private:
  using Shares = FlatMap<uint32_t, float>;

  std::vector<double> RelatednessOf(std::span<const uint32_t> items) const;

  const FeatureExtractor& extractor_;
  SimilarKind kind_;
  Shares together_;
  Shares same_company_;
  float most_together_ = 0;
  float most_company_ = 0;
};

}  // namespace oteg
