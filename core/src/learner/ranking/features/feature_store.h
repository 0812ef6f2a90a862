#pragma once

#include <array>

#include "learner/ranking/features/co_occurrence.h"
#include "learner/ranking/features/embeddings.h"
#include "learner/ranking/features/latest_takers.h"
#include "learner/ranking/features/number_features.h"
#include "learner/ranking/features/popularity.h"
#include "learner/ranking/features/recent_links.h"
#include "learner/ranking/features/segments.h"
#include "learner/ranking/features/takers.h"
#include "learner/ranking/ranker/listed_items.h"
#include "learner/ranking/users/timeline.h"
#include "learner/ranking/users/traffic.h"

namespace oteg {

// All the state that a ranking model's features are drawn from.
class FeatureStore {
 public:
  explicit FeatureStore(const Axes& model_axes);
  FeatureStore(const FeatureStore&) = delete;
  FeatureStore& operator=(const FeatureStore&) = delete;

  // Moves the present on if the event bears that out, and places the event in time.
  Stamp Observe(uint32_t user, int64_t time, uint32_t type);
  // `weight` is positive, and has been capped.
  Engagement Weigh(Index cell, float weight, const Stamp& stamp,
                   std::span<const SegmentKey> keys) const;
  void Count(const Engagement& engagement);
  void Expect(const Query& query, uint32_t item) const {
    for (const FeatureGroup* group : groups_) group->Expect(query, item);
  }
  // Returns its weight as news: less for a repeat, or in a flood.
  float Reject(Index cell, Stamp stamp, bool dislike);
  // Of an engagement and a dislike, the later one holds. Lifts a dislike that this engagement
  // follows.
  void LiftDislike(Index cell, const Stamp& stamp);
  bool HasEngagedSince(Index cell, const Stamp& stamp) const;

  // As in Learner.
  void MergeUsers(uint32_t from, uint32_t into);
  void AddUser(uint32_t user);
  void AddItem(uint32_t item, uint64_t seed);
  void BeforeEdit(uint32_t item);
  void AfterEdit(uint32_t item);
  void ForgetUser(uint32_t user);
  void ForgetItem(uint32_t item);
  void Sweep(Pauses& pauses);
  size_t MemoryBytes() const;
  size_t GrowthOver(const Workload& batch) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);
  void Upgrade();

  const Axes axes;
  bool as_format_2 = false;  // Until Upgrade.
  UserTable users{axes};
  Traffic traffic{axes};
  Embeddings embeddings{axes};
  Popularity popularity{axes};
  CoOccurrence co_occurrence{axes};
  RecentLinks recent_links{axes};
  Takers takers{axes};
  LatestTakers latest_takers{axes};
  Timeline timeline;
  Segments segments{axes};
  NumberRanks numbers{axes};
  ListedItems listed{axes};

 private:
  const std::vector<FeatureGroup*> groups_ = {&embeddings,   &popularity, &co_occurrence,
                                              &segments,     &numbers,    &listed,
                                              &recent_links, &takers,     &latest_takers};
};

}  // namespace oteg
