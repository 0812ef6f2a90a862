// The generated events of `oteg demo`. They are the same every time.
#pragma once

#include <array>
#include <cstdint>
#include <random>
#include <vector>

#include "oteg/event.h"

namespace oteg {

inline constexpr int64_t kDemoDays = 7;

// Ratings from 1 to 5: a bias for each user and item, a taste that lasts, and one that turns
// with the day of the week.
class RatingsCube {
 public:
  static constexpr int64_t kUsers = 60;
  static constexpr int64_t kItems = 40;
  static constexpr double kNoise = 0.25;

  RatingsCube() : users_(Draw(kUsers)), items_(Draw(kItems)) {}

  Event Sample();

 private:
  using Traits = std::array<double, 3>;

  std::vector<Traits> Draw(size_t count);

  std::mt19937_64 random_{2015};  // NOLINT(cert-msc*)
  std::normal_distribution<double> normal_;
  std::vector<Traits> users_;
  std::vector<Traits> items_;
};

// Clicks in a shop. A shopper goes on to an item that suits the last one, or browses a favourite
// aisle, or follows the craze of the moment.
class Shop {
 public:
  static constexpr int64_t kShoppers = 500;
  static constexpr int64_t kItems = 400;

  Event Sample();

 private:
  std::mt19937_64 random_{2015};  // NOLINT(cert-msc*)
  std::vector<int64_t> last_items_ = std::vector<int64_t>(kShoppers, -1);
  int64_t clicks_ = 0;
};

}  // namespace oteg
