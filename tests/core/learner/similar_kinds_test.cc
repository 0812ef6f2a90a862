// "Bought together" and "alternatives" on shops whose complements and substitutes are known.
#include "support/lists.h"

namespace oteg {
namespace {

// The items of a shelf are substitutes. Shelves come in sets, such as torches and batteries, and a
// visit buys one item from some of a set's shelves.
struct ShelvedShop {
  static constexpr int64_t kOnShelf = 12;
  static constexpr int64_t kShelves = 36;

  const char* name;
  int64_t shelves_in_set = 2;
  int views = 0;  // On each shelf, before the purchase.
  std::string purchase_type;
  bool timed = true;
  bool tagged = false;

  int64_t SetOf(int64_t item) const { return item / kOnShelf / shelves_in_set; }
};

// Users come back to a few sets, so over time they take substitutes too. Visits overlap, and
// the order of the catalogue says nothing.
Model Play(const ShelvedShop& shop) {
  constexpr int64_t kShoppers = 3000;
  constexpr int64_t kShelved = ShelvedShop::kShelves * ShelvedShop::kOnShelf;
  Model model = NewRanking();
  Random random(5);
  for (int64_t at = 0; at < kShelved; ++at) {
    Item item = {at * 97 % kShelved};
    const int64_t j = std::get<int64_t>(item.id);
    if (shop.tagged)
      item.tags = {fmt::format("shelf:{}", j / ShelvedShop::kOnShelf),
                   fmt::format("brand:{}", random.Below(8))};
    Must(model.SetItems({&item, 1}));
  }
  const int64_t sets = ShelvedShop::kShelves / shop.shelves_in_set;
  std::vector<Event> events;
  for (int64_t visit = 0; visit < 9000; ++visit) {
    const int64_t user = shop.timed ? random.Below(kShoppers) : visit;
    absl::Time time = kSomeDay + visit * absl::Seconds(20);
    const auto tell = [&](int64_t item, const std::string& type) {
      events.push_back({.cell = {user, item}, .time = time += absl::Minutes(2), .type = type});
    };
    const int64_t set = (user + random.Below(2)) % sets;
    std::vector<int64_t> basket;
    for (int64_t shelf = set * shop.shelves_in_set; shelf < (set + 1) * shop.shelves_in_set;
         ++shelf) {
      const auto pick = [&] {
        return shelf * ShelvedShop::kOnShelf +
               static_cast<int64_t>(std::pow(random.Uniform(), 1.5) * ShelvedShop::kOnShelf);
      };
      if (random.Uniform() < 0.2) continue;
      basket.push_back(pick());
      for (int view = 0; view < shop.views; ++view)
        tell(view == 0 ? basket.back() : pick(), "view");
    }
    if (random.Uniform() < 0.3) basket.push_back(random.Below(kShelved));
    for (const int64_t item : basket) tell(item, shop.purchase_type);
  }
  std::ranges::stable_sort(events, {}, &Event::time);
  for (Event& event : events) event.time = shop.timed ? event.time : std::nullopt;
  Must(model.Learn(events));
  return model;
}

std::vector<int64_t> ItemsLike(const Model& model, const SimilarQuery& query) {
  return IndicesOf({Must(model.SimilarItems(query)).items});
}

class SimilarKinds : public testing::TestWithParam<ShelvedShop> {};

TEST_P(SimilarKinds, EachHasEightOfTenRight) {
  const ShelvedShop& shop = GetParam();
  const Model model = Play(shop);
  const std::string type = shop.purchase_type == "order" ? "order" : "";
  for (int64_t item = 0; item < ShelvedShop::kShelves * ShelvedShop::kOnShelf; item += 7) {
    const auto is_substitute = [&](int64_t other) {
      return other / ShelvedShop::kOnShelf == item / ShelvedShop::kOnShelf;
    };
    const auto is_complement = [&](int64_t other) {
      return shop.SetOf(other) == shop.SetOf(item) && !is_substitute(other);
    };
    EXPECT_GE(std::ranges::count_if(ItemsLike(model, {.item = item,
                                                      .kind = SimilarKind::kBoughtTogether,
                                                      .purchase_type = type}),
                                    is_complement),
              8)
        << item;
    EXPECT_GE(std::ranges::count_if(ItemsLike(model, {.item = item,
                                                      .kind = SimilarKind::kAlternatives,
                                                      .purchase_type = type}),
                                    is_substitute),
              8)
        << item;
  }
}

INSTANTIATE_TEST_SUITE_P(, SimilarKinds,
                         testing::Values(ShelvedShop{"ViewsAndPurchases", 2, 3, "buy"},
                                         ShelvedShop{"TaggedAndOwnType", 3, 2, "order", true, true},
                                         ShelvedShop{"PurchasesAlone", 3, 0, ""},
                                         ShelvedShop{"NoTimes", 2, 2, "Purchase", false}),
                         [](const auto& each) { return each.param.name; });

TEST(Baskets, TheirOrderChangesNothingAndEachItemCounts) {
  const ShelvedShop shop = {"", 2, 1, "buy"};
  Model model = Play(shop);
  Random random(6);
  const auto is_in_charge = [&] {
    return ResultsAt(model, "cart").ordering == Ordering::kClickModel;
  };
  for (int round = 0; round < 1500 || (round < 3000 && !is_in_charge()); ++round) {
    const std::vector<Id> basket = {random.Below(400), random.Below(400)};
    const Id user = random.Below(100);
    ShowAndClick(model, ListAt(model, "cart", {.user = user, .basket = basket}), random,
                 [](int64_t item) { return item % 3 == 0 ? 0.3 : 0.02; });
  }
  ASSERT_TRUE(is_in_charge());

  const auto lists_for = [&](const std::vector<Id>& basket) {
    std::vector<std::vector<std::pair<Id, double>>> lists;
    const auto add = [&](const auto& list) {
      lists.emplace_back();
      for (const ScoredItem& item : list.items) lists.back().emplace_back(item.item, item.value);
    };
    for (const char* placement : {"", "cart"}) {
      add(Must(model.Recommend({.count = 20, .placement = placement, .basket = basket})));
      add(Must(
          model.Recommend({.user = 4, .explore = 0.2, .placement = placement, .basket = basket})));
      for (const SimilarKind kind :
           {SimilarKind::kRelated, SimilarKind::kBoughtTogether, SimilarKind::kAlternatives})
        add(Must(model.SimilarItems(
            {.count = 20, .placement = placement, .basket = basket, .kind = kind})));
    }
    return lists;
  };
  std::vector<Id> basket = {1, 49, 97};
  const auto first = lists_for(basket);
  while (std::ranges::next_permutation(basket).found) EXPECT_EQ(lists_for(basket), first);
  EXPECT_EQ(lists_for({97, 1, 49, 1}), first);
  for (const size_t list : {0, 3}) {
    std::map<int64_t, int> by_set;
    for (const auto& [item, value] : first[list]) ++by_set[shop.SetOf(std::get<int64_t>(item))];
    for (const int64_t set : {0, 2, 4}) EXPECT_GE(by_set[set], 3) << list;
  }

  std::vector<Id> large;
  for (int64_t item = 0; item < 300; item += 5) large.emplace_back(item);
  const auto in_order = lists_for(large);
  std::ranges::reverse(large);
  EXPECT_EQ(lists_for(large), in_order);
  for (const auto& [item, value] : in_order[0]) EXPECT_EQ(std::ranges::count(large, item), 0);
}

}  // namespace
}  // namespace oteg
