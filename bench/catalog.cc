// Filters and rules on a large catalogue, the cap on users, and what tags and exploration bring.
#include "measure.h"
#include "oteg/text.h"
#include "support/shop_simulation.h"

namespace oteg {
namespace {

constexpr int64_t kBatch = 1000;

double TimeTopTen(const Model& model, RecommendQuery query, int64_t users) {
  constexpr int kCalls = 20;
  static int64_t asked = 0;
  query.slice = 3;
  const double seconds = SecondsOf([&] {
    for (int call = 0; call < kCalls; ++call) {
      query.user = ++asked % users;
      if (Must(model.Recommend(query)).items.size() != 10) throw std::runtime_error("a short page");
    }
  });
  return seconds / kCalls;
}

// The baseline keeps the stock in a tag, and so sends each item's five or so.
void ReportStockChanges(Model& model, int64_t items) {
  constexpr int64_t kChanged = 100'000;
  Random random(2);
  const auto time_tags = [&] {
    std::vector<Item> changed;
    while (changed.size() < kChanged) {
      const Item item = Must(model.GetItem(random.Below(items)));
      std::vector<std::string>& tags = changed.emplace_back(Item{item.id, item.tags}).tags;
      if (std::erase(tags, "stocked") == 0) tags.emplace_back("stocked");
    }
    return SecondsOf([&] { Must(model.SetItems(changed, {true, false, false})); });
  };
  for (const bool by_label : {false, true}) {
    const auto time_edits = [&] {
      std::vector<ItemEdit> edits(kChanged);
      for (ItemEdit& edit : edits) {
        edit.id = random.Below(items);
        if (by_label) {
          (Must(model.GetItem(edit.id)).labels.empty() ? edit.add_labels
                                                       : edit.remove_labels) = {"in stock"};
        } else {
          edit.set_numbers = {{"stock", random.Below(100)}};
        }
      }
      return SecondsOf([&] { Must(model.EditItems(edits)); });
    };
    const Pair seconds = Alternate(7, time_edits, time_tags);
    Report(
        fmt::format("the stock of 100,000 items, as a {} / as tags", by_label ? "label" : "number"),
        TimeText(seconds.ours), TimeText(seconds.baseline), seconds.ours / seconds.baseline,
        AtMost(0.2));
  }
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
    Item item = {j,
                 {fmt::format("rare{}", random.Below(1000)), fmt::format("half{}", random.Below(2)),
                  fmt::format("brand:{}", random.Below(200))}};
    item.numbers = {{"price", random.Uniform(0, 1000)}, {"_index", j}};
    if (j >= kShape.n / 2) item.tags.emplace_back("obscure half");
    if (j >= kShape.n - kShape.n / 1000) item.tags.emplace_back("obscure few");
    Must(model.SetItems({&item, 1}));
  }
  ClickStream clicks(kShape, 1);
  for (int64_t sent = 0; sent < 30 * kShape.m; sent += kBatch)
    Must(model.Learn(clicks.Next(kBatch)));

  const auto within = [](const char* name, double low, double high) {
    return TagFilter{.numbers = {{.name = name, .at_least = low, .below = high}}};
  };
  for (const auto& [name, query] : std::vector<std::pair<const char*, RecommendQuery>>{
           {"a tag on 0.1% of the items", {.filter = {{"rare7"}}}},
           {"a tag on the least popular 0.1%", {.filter = {{"obscure few"}}}},
           {"a tag on half", {.filter = {{"half0"}}}},
           {"a tag on the less popular half", {.filter = {{"obscure half"}}}},
           {"none of a tag on half", {.filter = {.none = {"half0"}}}},
           {"a number in 0.1%", {.filter = within("price", 500, 501)}},
           {"a number in 2%", {.filter = within("price", 500, 520)}},
           {"a number in half", {.filter = within("price", 0, 500)}},
           {"a number in the least popular 0.1%", {.filter = within("_index", 999'000, 1e6)}},
           {"a number in the less popular half", {.filter = within("_index", 500'000, 1e6)}},
           {"a boost and a cap",
            {.rules = {.boosts = {{{{"rare7"}}, 3}}, .caps = {{"brand:", 1}}}}},
           {"a boost by number and a cap",
            {.rules = {.boosts = {{within("price", 0, 100), 3}}, .caps = {{"brand:", 1}}}}}}) {
    const RecommendQuery& chosen = query;
    const Pair seconds = Alternate(
        31, [&] { return TimeTopTen(model, chosen, kShape.m); },
        [&] { return TimeTopTen(model, {}, kShape.m); });
    Report(fmt::format("top 10 with {} / plain", name), TimeText(seconds.ours),
           TimeText(seconds.baseline), seconds.ours / seconds.baseline, AtMost(3));
  }
  ReportStockChanges(model, kShape.n);
}

void BenchRankingCap() { ReportCap("ranking", Loss::kRanking); }
void BenchValueCap() { ReportCap("values", Loss::kSquared); }

void BenchNewItems() {
  constexpr int kSeeds = 3;
  for (const bool reports : {true, false}) {
    for (const auto& [tags, explore] :
         {std::pair(false, 0.0), {false, 0.2}, {true, 0.0}, {true, 0.2}}) {
      ShopOutcome sum;
      for (int seed = 1; seed <= kSeeds; ++seed) {
        const ShopOutcome outcome = SimulateShop({tags, explore, reports}, 10'000, seed);
        sum.clicks += outcome.clicks;
        sum.clicks_on_good_new_items += outcome.clicks_on_good_new_items;
      }
      fmt::print(
          "reports {:5}  tags {:5}  explore {:.1f}: {:6} clicks on good new items, {:6} in all\n",
          reports, tags, explore, sum.clicks_on_good_new_items / kSeeds, sum.clicks / kSeeds);
    }
  }
}

}  // namespace oteg
