#pragma once

#include "learner/ranking/features/feature_group.h"

namespace oteg {

// What the times and types in a user's history say.
class TimeView {
 public:
  explicit TimeView(const Query& query) : query_(query) {}

  // The columns that are the same for every item.
  void WriteUser(FeatureRow& row) const;
  void Write(Batch& batch) const;

 private:
  const Query& query_;
};

}  // namespace oteg
