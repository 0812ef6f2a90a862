#pragma once

#include <vector>

#include "learner/ranking/features/top_items.h"

namespace oteg {

// An item's clicks, and those that its places would have brought an average item.
struct Tally {
  float clicks = 0;
  float expected = 0;

  float Lift(float prior = 2) const { return (clicks + prior) / (expected + prior); }
};

// Each item's Tally in `table`; zeros for one that is absent.
inline std::vector<Tally> TalliesOf(const TopItems& table, std::span<const uint32_t> items) {
  std::vector<Tally> tallies(items.size());
  for (const Match& match : MatchItems(std::array{&table}, items))
    tallies[match.row] = {(*match.weights)[0], (*match.weights)[1]};
  return tallies;
}

}  // namespace oteg
