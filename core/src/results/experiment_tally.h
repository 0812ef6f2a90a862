#pragma once

#include <span>
#include <vector>

#include "base/split_mix.h"
#include "oteg/event.h"
#include "oteg/internal/codec.h"

namespace oteg {

// An experiment hashes users into buckets, and gives each arm a run of them. A bucket is then one
// independent observation, however many lists its users see, and nothing is kept for each user.
inline constexpr uint32_t kUserBuckets = 10'000;

inline uint32_t BucketOf(uint32_t salt, uint64_t user_hash) {
  return SplitMix(salt, user_hash).Below(kUserBuckets);
}

struct BucketTotals {
  double lists = 0;
  double clicks = 0;
  double purchases = 0;
  double amount = 0;
};

// The totals of the experiments that a model is in. Every write reaches every arm, so each model
// has those of all the arms. An experiment's tally starts with its first report.
class ExperimentTallies {
 public:
  static constexpr size_t kTallyBytes = kUserBuckets * sizeof(BucketTotals);

  bool empty() const { return tallies_.empty(); }
  // Empty if no list of that experiment has been reported.
  std::span<const BucketTotals> Find(const ListOrigin& origin) const;

  void CountList(const ListOrigin& origin, int64_t time);
  void CountClick(const ListOrigin& origin);
  // Any purchase or refund, whether or not a list led to it.
  void CountAmount(uint64_t user_hash, int64_t time, double amount);

  size_t MemoryBytes() const { return tallies_.size() * kTallyBytes; }
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  struct Tally {
    struct Key {
      uint32_t name;
      uint32_t salt;
      uint64_t experiment;
      int64_t first_time;
    };
    Key key;
    std::vector<BucketTotals> buckets;
  };

  std::vector<Tally> tallies_;  // One for each alias. The longest without a report comes first.
};

}  // namespace oteg
