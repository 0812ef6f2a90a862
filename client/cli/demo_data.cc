#include "cli/demo_data.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace oteg {

Event RatingsCube::Sample() {
  const auto i = static_cast<int64_t>(random_() % kUsers);
  const auto j = static_cast<int64_t>(random_() % kItems);
  const auto k = static_cast<int64_t>(random_() % kDemoDays);
  const Traits& user = users_[i];
  const Traits& item = items_[j];
  const double weekday = std::cos(2 * std::numbers::pi * static_cast<double>(k) / kDemoDays);
  const double rating =
      3 + 0.35 * (user[0] + item[0]) + 0.5 * user[1] * item[1] + 0.6 * user[2] * item[2] * weekday;
  return {.cell = {i, j, k}, .value = std::clamp(rating + kNoise * normal_(random_), 1.0, 5.0)};
}

std::vector<RatingsCube::Traits> RatingsCube::Draw(size_t count) {
  std::vector<Traits> all(count);
  for (Traits& traits : all) traits = {normal_(random_), normal_(random_), normal_(random_)};
  return all;
}

Event Shop::Sample() {
  constexpr std::array kAisles = {"tea",  "coffee", "bread", "cheese", "fruit",
                                  "soap", "pens",   "toys",  "seeds",  "tools"};
  constexpr int64_t kItemsInAisle = kItems / kAisles.size();
  constexpr int64_t kClicksInCraze = 2000;
  constexpr int64_t kClicksInDay = 500;
  const auto below = [this](int64_t bound) { return static_cast<int64_t>(random_() % bound); };
  const int64_t shopper = below(kShoppers);
  int64_t& item = last_items_[shopper];
  const int64_t mood = below(10);
  if (mood < 5 && item >= 0) {
    item = item / kItemsInAisle * kItemsInAisle + (item + 1 + below(3)) % kItemsInAisle;
  } else if (mood < 8) {
    item = shopper % std::ssize(kAisles) * kItemsInAisle + below(1 + below(kItemsInAisle));
  } else {
    item = (clicks_ / kClicksInCraze * 67 + below(3)) % kItems;
  }
  return {{fmt::format("shopper-{}", shopper),
           fmt::format("{}-{}", kAisles[item / kItemsInAisle], item % kItemsInAisle),
           clicks_++ / kClicksInDay % kDemoDays}};
}

}  // namespace oteg
