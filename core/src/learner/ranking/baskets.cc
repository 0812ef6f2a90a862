#include "learner/ranking/baskets.h"

namespace oteg {
namespace {

constexpr ptrdiff_t kPlacesInBasket = 6;
constexpr float kPriorBaskets = 5;
constexpr float kUsualBasket = 8;           // In a larger one, each pair counts for less.
constexpr float kFirstBasketWeight = 0.25;  // One user alone is little evidence.

// The other items in the user's basket. False if they have none with the item.
bool FindBasket(const History& history, uint32_t item, uint32_t type,
                std::vector<uint32_t>& basket) {
  const auto counts = [type](const Visit& visit) { return type == 0 || HasType(visit, type); };
  const auto time_of = [&](const Visit& visit) -> int64_t {
    return type == 0 ? visit.time : history.TimeOf(visit, type);
  };
  const Visit* own = history.Find(item);
  if (own == nullptr || !counts(*own)) return false;
  const int64_t then = time_of(*own);
  basket.clear();
  for (const Visit& visit : history.visits()) {
    if (&visit == own || !counts(visit)) continue;
    const int64_t time = time_of(visit);
    if (time == kNoTime || then == kNoTime
            ? std::abs(&visit - own) <= kPlacesInBasket
            : static_cast<float>(std::abs(time - then)) <= kSessionGap)
      basket.push_back(visit.item);
  }
  return true;
}

}  // namespace

FlatMap<uint32_t, float> SharesOfBaskets(const FeatureStore& store, uint32_t item, uint32_t type,
                                         size_t most_users) {
  FlatMap<uint32_t, float> shares;
  float baskets = kPriorBaskets;
  std::vector<uint32_t> basket;
  for (const uint32_t user : store.latest_takers.Of(item, type, most_users)) {
    if (!FindBasket(store.users[user].history, item, type, basket)) continue;
    baskets += 1;
    const float weight =
        1 / std::sqrt(std::max(1.0F, static_cast<float>(basket.size()) / kUsualBasket));
    for (const uint32_t other : basket) {
      if (!store.axes.catalog.Holds(other)) continue;
      const auto [entry, is_first] = shares.try_emplace(other);
      entry->second += is_first ? kFirstBasketWeight * weight : weight;
    }
  }
  for (auto& [other, share] : shares) share /= baskets;
  return shares;
}

}  // namespace oteg
