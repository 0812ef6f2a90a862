#pragma once

#include "learner/ranking/features/feature_store.h"

namespace oteg {

// For each other item, about the share of this one's baskets that hold it too. A basket is what one
// user had events of this type on, within half an hour of their last such event on the item; or
// where events have no times, within a few places in their history. Type zero stands for any.
// It looks at the last `most_users` to take the item.
FlatMap<uint32_t, float> SharesOfBaskets(const FeatureStore& store, uint32_t item, uint32_t type,
                                         size_t most_users);

}  // namespace oteg
