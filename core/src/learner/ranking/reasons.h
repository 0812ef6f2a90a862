#pragma once

#include <span>
#include <vector>

#include "learner/ranking/features/feature_extractor.h"

namespace oteg {

// Why each of these items suits the extractor's query.
std::vector<Reasons> ReasonsFor(const FeatureExtractor& extractor,
                                std::span<const ScoredCandidate> winners);

}  // namespace oteg
