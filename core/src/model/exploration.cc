#include "model/exploration.h"

#include <cmath>

namespace oteg {
namespace {

// The pool takes in whole ranks of exposure until it has this many items for each place.
constexpr double kItemsForPlace = 8;
constexpr size_t kUsualLargestPool = 1000;

std::vector<ScoredCandidate> PoolOf(const Axes& axes, const Search& search,
                                    std::span<const ScoredCandidate> earned, CapCounter caps,
                                    double places) {
  FlatSet<const Id*> placed;
  for (const ScoredCandidate& candidate : earned) placed.insert(candidate.item);
  std::vector<ScoredCandidate> pool;
  uint32_t last_rank = 0;
  size_t capped = 0;
  const auto has_enough = [&] {
    return static_cast<double>(pool.size()) >= kItemsForPlace * std::ceil(places);
  };
  const auto offer = [&](const ScoredCandidate& candidate) {
    const uint32_t rank = axes.catalog.ExposureOf(candidate.slot);
    if (pool.size() == LargestPool(places) || (has_enough() && rank > last_rank)) return false;
    last_rank = rank;
    if (placed.contains(candidate.item)) return true;
    if (!caps.HasRoomFor(candidate.slot)) return ++capped < kUsualLargestPool;
    caps.Add(candidate.slot);
    pool.push_back(candidate);
    return true;
  };

  std::vector<ScoredCandidate> named = search.named;
  if (!search.all_items) {
    std::ranges::stable_sort(
        named, {}, [&](const ScoredCandidate& each) { return axes.catalog.ExposureOf(each.slot); });
    for (size_t at = 0; at < named.size() && offer(named[at]);) ++at;
    return pool;
  }
  // Indices that nothing has named may stand for no item yet, so they only make up the number.
  const auto offer_unnamed = [&] {
    for (const ScoredCandidate& each : std::exchange(named, {})) {
      if (has_enough() || !offer(each)) return;
    }
  };
  axes.catalog.by_exposure().Walk(search.filter, [&](uint32_t item, uint32_t rank) {
    if (rank > ItemCatalog::kExposureOfOldestUnshown) offer_unnamed();
    return !search.Allows(axes.catalog, item) || offer({0, &axes.items.At(item), item});
  });
  offer_unnamed();
  return pool;
}

}  // namespace

size_t LargestPool(double places) {
  return std::max(kUsualLargestPool, static_cast<size_t>(std::ceil(places)));
}

Exploration Explore(const Axes& axes, const Search& search, std::span<const ScoredCandidate> earned,
                    const CapCounter& caps, double places, SplitMix& random) {
  std::vector<ScoredCandidate> pool = PoolOf(axes, search, earned, caps, places);
  if (pool.empty()) return {};
  const auto size = static_cast<double>(pool.size());
  const auto count =
      static_cast<size_t>(std::min({size, std::ceil(places), places + random.Uniform()}));
  for (size_t at = 0; at < count; ++at)
    std::swap(pool[at], pool[at + random.Below(pool.size() - at)]);
  pool.resize(count);
  return {std::move(pool), std::min(1.0, places / size)};
}

}  // namespace oteg
