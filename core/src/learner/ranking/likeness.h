#pragma once

#include <span>
#include <vector>

#include "learner/ranking/features/feature_extractor.h"

namespace oteg {

// How like the query's one recent item each of `items` is: mostly how often users took the two
// together, beyond what popularity explains, and then their tags and factors. Near 0 for strangers.
std::vector<double> Likenesses(const FeatureExtractor& extractor, std::span<const uint32_t> items);

}  // namespace oteg
