#pragma once

#include <array>

#include "learner/ranking/features/co_occurrence.h"
#include "learner/ranking/features/embeddings.h"
#include "learner/ranking/features/popularity.h"
#include "learner/ranking/users/traffic.h"

namespace oteg {

// All the state that a ranking model's features are drawn from.
class FeatureStore {
 public:
  explicit FeatureStore(const Axes& model_axes);
  FeatureStore(const FeatureStore&) = delete;
  FeatureStore& operator=(const FeatureStore&) = delete;

  // `weight` is positive, and has been capped.
  Engagement Weigh(Index cell, float weight) const;
  void Count(const Engagement& engagement);
  // Returns its weight as news: less for a repeat, or in a flood.
  float Reject(Index cell, bool dislike);

  // As in Learner.
  void AddUser(uint32_t user, uint64_t seed);
  void AddItem(uint32_t item, uint64_t seed);
  void ForgetUser(uint32_t user);
  void ForgetItem(uint32_t item);
  void Sweep(Pauses& pauses);
  size_t MemoryBytes() const;
  size_t GrowthOver(size_t events, size_t items) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);

  const Axes axes;
  UserTable users{axes};
  Traffic traffic{axes};
  Embeddings embeddings{axes};
  Popularity popularity{axes};
  CoOccurrence co_occurrence{axes};

 private:
  const std::vector<FeatureGroup*> groups_ = {&embeddings, &popularity, &co_occurrence};
};

}  // namespace oteg
