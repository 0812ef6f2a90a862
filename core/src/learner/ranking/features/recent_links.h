#pragma once

#include <array>

#include "learner/ranking/features/feature_group.h"
#include "learner/ranking/features/link_table.h"

namespace oteg {

// For each item, what its last few users took after it. Unlike CoOccurrence it soon
// forgets, so it follows changes in what a site shows side by side.
class RecentLinks final : public FeatureGroup {
 public:
  class View {
   public:
    View(const RecentLinks& group, const Query& query);
    void Write(Batch& batch) const;

   private:
    const Query& query_;
    absl::InlinedVector<const TopItems*, Query::kMostRecent> lists_;
  };

  explicit RecentLinks(const Axes& axes) : links_(axes, kMostBuckets) {}

  void Count(const Engagement& engagement) override;
  void Expect(const Query& query, uint32_t item) const override;
  void Grow() override { links_.Grow(); }
  void ForgetItem(uint32_t item) override { links_.Clear(item); }
  void Sweep(Pauses& pauses) override { links_.Sweep(pauses); }
  size_t MemoryBytes() const override { return links_.MemoryBytes(); }
  size_t GrowthOver(const Workload& batch) const override;
  void Save(Encoder& out) const override { links_.Save(out); }
  void Load(Decoder& in, int /*format*/) override { links_.Load(in); }

 private:
  static constexpr size_t kMostBuckets = 2;

  LinkTable links_;  // Only the first weight is used.
};

}  // namespace oteg
