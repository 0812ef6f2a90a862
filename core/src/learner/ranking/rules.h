#pragma once

#include <span>

#include "learner/ranking/features/feature_extractor.h"

namespace oteg {

// What is taken from each item's score by rule, not by learning: for the user's passes and
// dislikes, and for everyone's passes. A new item's is negative, as a bonus. `batch` has been
// extracted.
void FindPenalties(const FeatureExtractor& extractor, const Batch& batch,
                   std::span<float> penalties);

}  // namespace oteg
