#include "results/experiment_tally.h"

#include "oteg/limits.h"

namespace oteg {

std::span<const BucketTotals> ExperimentTallies::Find(const ListOrigin& origin) const {
  for (const auto& [key, buckets] : tallies_) {
    if (key.name == origin.name && key.experiment == origin.experiment) return buckets;
  }
  return {};
}

void ExperimentTallies::CountList(const ListOrigin& origin, int64_t time) {
  if (origin.experiment == 0) return;
  auto found = std::ranges::find_if(
      tallies_, [&](const Tally& tally) { return tally.key.name == origin.name; });
  if (found == tallies_.end()) {
    if (tallies_.size() == kMaxExperiments) tallies_.erase(tallies_.begin());
    found = tallies_.insert(tallies_.end(), Tally{});
  }
  // A list may be reported after its experiment has made way for another.
  if (origin.experiment < found->key.experiment) return;
  if (origin.experiment > found->key.experiment)
    *found = {{origin.name, origin.salt, origin.experiment, time},
              std::vector<BucketTotals>(kUserBuckets)};
  found->buckets[origin.bucket].lists += 1;
  std::rotate(found, found + 1, tallies_.end());
}

void ExperimentTallies::CountClick(const ListOrigin& origin) {
  for (auto& [key, buckets] : tallies_) {
    if (key.name == origin.name && key.experiment == origin.experiment)
      buckets[origin.bucket].clicks += 1;
  }
}

void ExperimentTallies::CountAmount(uint64_t user_hash, int64_t time, double amount) {
  for (auto& [key, buckets] : tallies_) {
    if (time < key.first_time - kMaxSecondsAhead) continue;  // It is from a backfill.
    BucketTotals& bucket = buckets[BucketOf(key.salt, user_hash)];
    bucket.purchases += amount > 0 ? 1 : 0;
    bucket.amount += amount;
  }
}

void ExperimentTallies::Save(Encoder& out) const {
  out.PutVarint(tallies_.size());
  for (const auto& [key, buckets] : tallies_) {
    out.Put(key);
    out.PutArray<BucketTotals>(buckets);
  }
}

void ExperimentTallies::Load(Decoder& in) {
  tallies_.resize(in.GetCount(kTallyBytes));
  for (auto& [key, buckets] : tallies_) {
    key = in.Get<Tally::Key>();
    buckets.resize(kUserBuckets);
    in.GetFiniteArray<BucketTotals, double>(buckets);
  }
  in.Require(tallies_.size() <= kMaxExperiments, "there are too many experiments");
}

}  // namespace oteg
