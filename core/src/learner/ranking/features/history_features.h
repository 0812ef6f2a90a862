#pragma once

#include "learner/ranking/features/feature_group.h"

namespace oteg {

// What a user's own record says: of them, and of the items that they have taken before.
class HistoryView {
 public:
  explicit HistoryView(const Query& query) : query_(query) {}

  // The columns that are the same for every item.
  void WriteUser(FeatureRow& row) const;
  void Write(Batch& batch) const;

 private:
  const Query& query_;
};

}  // namespace oteg
