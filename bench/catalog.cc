// Filters on a large catalogue, the cap on users, and what tags and exploration bring.
#include "measure.h"
#include "oteg/text.h"
#include "support/shop_simulation.h"

namespace oteg {
namespace {

constexpr int64_t kBatch = 1000;

double TimeTopTen(const Model& model, const TagFilter& filter, int64_t users) {
  constexpr int kCalls = 20;
  static int64_t asked = 0;
  const double seconds = SecondsOf([&] {
    for (int call = 0; call < kCalls; ++call) {
      const RecommendQuery query = {.user = ++asked % users, .slice = 3, .filter = filter};
      if (Must(model.Recommend(query)).items.size() != 10) throw std::runtime_error("a short page");
    }
  });
  return seconds / kCalls;
}

// Each visitor makes three clicks, among those of a thousand others.
void ReportCap(const char* kind, Loss loss) {
  constexpr int64_t kCap = 100'000;
  ClickStream clicks({kBatch, 10'000, 7}, 1);
  const double start = ResidentBytes();
  Model model =
      Must(Model::Create({.d = 7, .loss = loss, .history_length = 5000, .max_users = kCap}));
  double early = 0;
  for (int64_t first = 0; first < 5'000'000; first += kBatch) {
    if (first == 500'000) early = ResidentBytes() - start;
    std::vector<Event> events;
    for (int64_t at = 0; at < 3 * kBatch; ++at) {
      events.push_back(clicks.By(at % kBatch));
      events.back().cell.user = first + at % kBatch;
      events.back().value = 1 + at % 2;
    }
    Must(model.Learn(WithKeys(std::move(events))));
  }
  const double late = ResidentBytes() - start;
  Report(fmt::format("{}: 5,000,000 visitors / 500,000, capped", kind), HumanBytes(late),
         HumanBytes(early), late / early, AtMost(1.2));
}

}  // namespace

void BenchFilters() {
  constexpr Shape kShape = {20'000, 1'000'000, 7};
  Model model = Must(Model::Create({.d = 7, .ids = IdKind::kIndex, .loss = Loss::kRanking}));
  // The lower an item's index, the more popular it is.
  Random random(1);
  for (int64_t j = 0; j < kShape.n; ++j) {
    Item item = {
        j, {fmt::format("rare{}", random.Below(1000)), fmt::format("half{}", random.Below(2))}};
    if (j >= kShape.n / 2) item.tags.emplace_back("obscure half");
    if (j >= kShape.n - kShape.n / 1000) item.tags.emplace_back("obscure few");
    Must(model.SetItems({&item, 1}));
  }
  ClickStream clicks(kShape, 1);
  for (int64_t sent = 0; sent < 30 * kShape.m; sent += kBatch)
    Must(model.Learn(clicks.Next(kBatch)));

  for (const auto& [name, filter] : std::vector<std::pair<const char*, TagFilter>>{
           {"0.1% of the items", {.all = {"rare7"}}},
           {"the least popular 0.1%", {.all = {"obscure few"}}},
           {"half of the items", {.all = {"half0"}}},
           {"the less popular half", {.all = {"obscure half"}}},
           {"half, by none of", {.none = {"half0"}}}}) {
    const TagFilter& chosen = filter;
    const Pair seconds = Alternate(
        31, [&] { return TimeTopTen(model, chosen, kShape.m); },
        [&] { return TimeTopTen(model, {}, kShape.m); });
    Report(fmt::format("top 10 of {} / of all", name), TimeText(seconds.ours),
           TimeText(seconds.baseline), seconds.ours / seconds.baseline, AtMost(3));
  }
}

void BenchRankingCap() { ReportCap("ranking", Loss::kRanking); }
void BenchValueCap() { ReportCap("values", Loss::kSquared); }

void BenchNewItems() {
  constexpr int kSeeds = 3;
  for (const ShopPolicy policy : {ShopPolicy{}, {true}, {false, 0.2}, {true, 0.2}}) {
    ShopOutcome sum;
    for (int seed = 1; seed <= kSeeds; ++seed) {
      const ShopOutcome outcome = SimulateShop(policy, 10'000, seed);
      sum.clicks += outcome.clicks;
      sum.clicks_on_good_new_items += outcome.clicks_on_good_new_items;
    }
    fmt::print("tags {:5}  explore {:.1f}: {:6} clicks on good new items, {:6} in all\n",
               policy.tags, policy.explore, sum.clicks_on_good_new_items / kSeeds,
               sum.clicks / kSeeds);
  }
}

}  // namespace oteg
