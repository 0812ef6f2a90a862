#include "support/shop_simulation.h"

#include "support/must.h"
#include "support/streams.h"

namespace oteg {
namespace {

constexpr int64_t kUsers = 2000;
constexpr int64_t kCategories = 8;
constexpr int64_t kFirstItems = 400;
constexpr int kVisitsForArrival = 50;
constexpr double kGoodAppeal = 0.4;

struct Ware {
  int64_t category;
  double appeal;
};

class Shop {
 public:
  Shop(ShopPolicy policy, uint64_t seed) : policy_(policy), world_(seed), whims_(~seed) {}

  // The log from before the model served: each user's clicks among a few dozen items.
  void Open() {
    while (std::ssize(wares_) < kFirstItems) Stock(world_.Uniform(0.05, 0.25));
    for (int view = 0; view < 50 * kUsers; ++view) {
      const int64_t user = world_.Below(kUsers);
      const int64_t item = world_.Below(kFirstItems);
      if (Clicks(user, item)) Must(model_.Learn(Event{{user, item}}));
    }
  }

  void AddNewItem() { Stock(world_.Uniform() < 0.3 ? kGoodAppeal : 0.05); }

  void Visit(ShopOutcome& outcome) {
    const int64_t user = world_.Below(kUsers);
    const Recommendation list =
        Must(model_.Recommend({.user = user,
                               .count = 5,
                               .exclude_seen = true,
                               .explore = policy_.explore,
                               .placement = policy_.reports ? "home" : ""}));
    if (policy_.reports) Must(model_.ReportLists(std::array{ReportOf(list, user)}));
    for (const ScoredItem& shown : list.items) {
      const auto item = std::get<int64_t>(shown.item);
      const int click = Clicks(user, item) ? 1 : 0;
      if (click == 1 || !policy_.reports)
        Must(model_.Learn(Event{.cell = {user, item}, .value = click, .list_id = list.list_id}));
      outcome.clicks += click;
      if (wares_[item].appeal == kGoodAppeal) outcome.clicks_on_good_new_items += click;
    }
  }

 private:
  void Stock(double appeal) {
    Item item = {std::ssize(wares_)};
    const Ware& ware = wares_.emplace_back(Ware{world_.Below(kCategories), appeal});
    if (policy_.tags) item.tags = {std::to_string(ware.category)};
    Must(model_.SetItems({&item, 1}));
  }

  bool Clicks(int64_t user, int64_t item) {
    const Ware& ware = wares_[item];
    return whims_.Uniform() < ware.appeal * (user % kCategories == ware.category ? 1 : 0.1);
  }

  ShopPolicy policy_;
  Random world_;  // The same items and visits under every policy.
  Random whims_;
  std::vector<Ware> wares_;
  Model model_ = Must(Model::Create({.ids = IdKind::kIndex, .loss = Loss::kRanking}));
};

}  // namespace

ShopOutcome SimulateShop(ShopPolicy policy, int visits, uint64_t seed) {
  Shop shop(policy, seed);
  shop.Open();
  ShopOutcome outcome;
  for (int visit = 0; visit < visits; ++visit) {
    if (visit % kVisitsForArrival == 0) shop.AddNewItem();
    shop.Visit(outcome);
  }
  return outcome;
}

}  // namespace oteg
