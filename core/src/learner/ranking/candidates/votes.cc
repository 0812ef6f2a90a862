#include "learner/ranking/candidates/votes.h"

#include <algorithm>
#include <bit>

namespace oteg {

void Votes::Offer(size_t wanted, CandidateSet& candidates) const {
  // The bits of numbers that are not negative are in the same order.
  thread_local std::vector<uint64_t> ranked;
  ranked.resize(sums_.size());
  for (size_t at = 0; at < ranked.size(); ++at) {
    ranked[at] = uint64_t{std::bit_cast<uint32_t>(sums_[at])} << 32 | index_.slots()[at];
  }
  const auto take_best = [&](std::span<uint64_t> all) {
    const size_t count = std::min(wanted, all.size());
    std::ranges::nth_element(all, all.begin() + count, std::greater());
    for (const uint64_t entry : all.first(count)) {
      const auto item = static_cast<uint32_t>(entry);
      wanted -= candidates.Offer(item) || candidates.Allows(item) ? 1 : 0;
    }
    return all.subspan(count);
  };
  const std::span<uint64_t> rest = take_best(ranked);
  if (wanted == 0) return;
  const auto barred = std::remove_if(rest.begin(), rest.end(), [&](uint64_t entry) {
    return !candidates.Allows(static_cast<uint32_t>(entry));
  });
  take_best(std::span(rest.begin(), barred));
}

}  // namespace oteg
