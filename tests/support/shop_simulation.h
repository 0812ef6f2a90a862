// A shop in which new items keep arriving, and only what the model shows can be clicked.
#pragma once

#include <cstdint>

namespace oteg {

struct ShopPolicy {
  bool tags = false;
  double explore = 0;
  bool reports = false;  // Otherwise a list's outcomes are sent as values of 0 and 1.
};

struct ShopOutcome {
  int64_t clicks = 0;
  int64_t clicks_on_good_new_items = 0;
};

// Each of 2,000 users favours one of 8 categories, and each visit shows 5 unseen items. One of the
// first 400 items is clicked by 5 to 25% of its category's users. After every 50 visits an item
// arrives: three in ten are good (40%), and the rest poor (5%). Other users click a tenth as often.
ShopOutcome SimulateShop(ShopPolicy policy, int visits, uint64_t seed);

}  // namespace oteg
