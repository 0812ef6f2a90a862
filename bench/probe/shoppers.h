// A seeded stream of clicks with times, in visits, by users whose activity is skewed.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

namespace oteg {

struct Click {
  int64_t user;
  int64_t item;
  int64_t time;  // In Unix seconds.
};

// Activity is log-normal, and a visit has five clicks on average. Of the clicks, three in ten
// follow on from the last item, three are in the user's own aisle of 200 items, three go to items
// whose popularity falls as 1 / rank, and one goes to any item at all.
class Shoppers {
 public:
  Shoppers(int64_t users, int64_t items) : items_(items), last_items_(users), activity_(users) {
    std::lognormal_distribution<double> activity(0, 1.5);
    double total = 0;
    for (double& so_far : activity_) so_far = total += activity(random_);
    for (int64_t& user : visitors_) user = Anyone();
  }

  Click Next() {
    int64_t& user = visitors_[random_() % visitors_.size()];
    if (Uniform() < 0.2) user = Anyone();
    return By(user);
  }

  Click By(int64_t user) {
    constexpr int64_t kAisle = 200;
    constexpr int64_t kStart = 1'600'000'000;
    int64_t& item = last_items_[user];
    const double kind = Uniform();
    if (kind < 0.3) {
      item += Skewed(16) + 1;
    } else if (kind < 0.6) {
      item = user * 7919 % (items_ / kAisle) * kAisle + Skewed(kAisle);
    } else {
      item = kind < 0.9 ? Skewed(items_) * 7919 : static_cast<int64_t>(random_() % items_);
    }
    return {user, item %= items_, kStart + ++clicks_};
  }

 private:
  double Uniform() { return static_cast<double>(random_() >> 11) * 0x1p-53; }
  int64_t Skewed(int64_t count) {
    return static_cast<int64_t>(std::pow(static_cast<double>(count), Uniform())) - 1;
  }
  int64_t Anyone() {
    return std::ranges::lower_bound(activity_, Uniform() * activity_.back()) - activity_.begin();
  }

  std::mt19937_64 random_{1};  // NOLINT(cert-msc51-cpp)
  int64_t items_;
  int64_t clicks_ = 0;
  std::vector<int64_t> last_items_;
  std::vector<double> activity_;  // Cumulative.
  std::vector<int64_t> visitors_ = std::vector<int64_t>(50);
};

}  // namespace oteg
