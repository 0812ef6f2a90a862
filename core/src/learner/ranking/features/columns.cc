#include "learner/ranking/features/columns.h"

#include <algorithm>

namespace oteg {

FeatureRow ScalesOfColumns() {
  FeatureRow scales{};
  scales.fill(1);
  std::fill_n(scales.begin(), kLogColumns, 0.5F);
  for (const Column column : {kSliceShare, kOwnWeight}) scales[column] = 1;
  for (const Column column : {kAge, kOwnIdleness, kUserIdleness, kAgeGap}) {
    scales[column] = 0.2F;
  }
  for (const Column column : {kIdleness, kUserBurst}) scales[column] = 0.3F;
  for (const Column column :
       {kItemRepeats, kUserRepeats, kSeenAndUserRepeats, kLikeRecent, kLikeLast})
    scales[column] = 2;
  scales[kSequence] = 0.5F;
  return scales;
}

}  // namespace oteg
