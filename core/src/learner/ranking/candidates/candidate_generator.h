#pragma once

#include <vector>

#include "learner/ranking/candidates/sources.h"

namespace oteg {

using Scorer = absl::FunctionRef<std::vector<double>(std::span<const uint32_t>)>;

// Answers a search with the best of each tier of candidates in turn, and then of the items that it
// names. The first tier is what the sources, the boosts and `offer_more` offer, and nearly always
// holds the best. Later tiers go on down the order of popularity, until no eligible item is left.
std::vector<ScoredCandidate> BestCandidates(
    const FeatureExtractor& extractor, const Search& search, Scale scale, Scorer score,
    absl::FunctionRef<void(CandidateSet&)> offer_more = [](CandidateSet&) {});

}  // namespace oteg
