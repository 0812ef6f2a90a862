#pragma once

#include <span>

#include "learner/ranking/features/feature_extractor.h"

namespace oteg {

// What is taken from each item's score by rule, not by learning: for the user's passes and
// dislikes, for everyone's passes, and for having had too few users. A new item's is negative, as a
// bonus.
//
// One user's engagements do not put an item in others' lists. Until it has a second user, an item
// with tags or a title is scored as if it had had none, so its row in `batch` is replaced; and any
// other goes last. The batch has been extracted, and not yet transformed.
void ApplyRules(const FeatureExtractor& extractor, Batch& batch, std::span<float> penalties);

}  // namespace oteg
