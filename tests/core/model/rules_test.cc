// Filters, boosts, caps and feeds on catalogues that are larger than a set of candidates. The mixes
// of rules are in e2e/test_rules_property.py.
#include <set>

#include "oteg/limits.h"
#include "support/lists.h"

namespace oteg {
namespace {

constexpr int64_t kShopItems = 20'000;

// The lower an item's index, the more popular it is. The first 2,000 share one brand.
Model BuildLargeShop() {
  Model model = NewRanking();
  Random random(1);
  std::vector<Item> items;
  for (int64_t j = 0; j < kShopItems; ++j) {
    items.push_back({.id = j,
                     .tags = {fmt::format("brand:{}", j < 2000 ? 0 : 1 + j % 40)},
                     .numbers = {{"_place", static_cast<double>(j)},
                                 {"price", static_cast<double>(random.Below(10'000))}}});
    if (j >= kShopItems - 50) items.back().labels = {"clearance"};
  }
  Must(model.SetItems(items));
  Must(model.Learn(ClickStream({500, kShopItems, 1}, 1).Next(15'000)));
  return model;
}

const Model& LargeShop() {
  static const Model kShop = BuildLargeShop();
  return kShop;
}

TEST(Rules, AFilterOnNumbersFindsEveryItemInItsRangesHoweverUnpopular) {
  const Model& model = LargeShop();
  const auto expect = [&](const TagFilter& filter, const auto& passes) {
    std::set<int64_t> expected;
    for (int64_t j = 0; j < kShopItems; ++j) {
      if (passes(j, Must(model.GetItem(j)).numbers.at("price"))) expected.insert(j);
    }
    const std::vector<int64_t> found =
        ListOf(model, {.user = 3, .count = kShopItems, .filter = filter});
    EXPECT_EQ(found.size(), expected.size());
    EXPECT_EQ(std::set(found.begin(), found.end()), expected);
  };
  expect({.numbers = {{.name = "price", .below = 10}}},
         [](int64_t, double price) { return price < 10; });
  expect({.numbers = {{.name = "price", .above = 10, .at_most = 20}}},
         [](int64_t, double price) { return price > 10 && price <= 20; });
  expect({.numbers = {{.name = "_place", .at_least = 9000}}},
         [](int64_t j, double) { return j >= 9000; });
  expect({.any = {"brand:3", "clearance"},
          .numbers = {{.name = "_place", .below = 19'990}, {.name = "price", .at_least = 9000}}},
         [](int64_t j, double price) {
           return (j >= kShopItems - 50 || (j >= 2000 && j % 40 == 2)) && j < 19'990 &&
                  price >= 9000;
         });
  expect({.numbers = {{"weight"}}}, [](int64_t, double) { return false; });
}

TEST(Rules, AFilterOnNumbersGivesTheListThatALabelOnTheSameItemsGives) {
  const RecommendQuery by_number = {
      .user = 3, .filter = {.numbers = {{.name = "_place", .at_least = kShopItems - 50}}}};
  EXPECT_EQ(ListOf(LargeShop(), by_number),
            ListOf(LargeShop(), {.user = 3, .filter = {{"clearance"}}}));
}

TEST(Rules, LabelsAndNumbersForRulesChangeNoScoreAndGiveNoReason) {
  Model plain = NewRanking();
  Model labelled = NewRanking();
  std::vector<Item> items;
  for (int64_t j = 0; j < 600; ++j)
    items.push_back(
        {.id = j, .tags = {fmt::format("stock:{}", j % 7)}, .numbers = {{"price", j % 13}}});
  Must(plain.SetItems(items));
  for (Item& item : items) item.numbers["_stock"] = 1;
  Must(labelled.SetItems(items));
  ClickStream clicks({200, 600, 1}, 2);
  Random random(2);
  for (int round = 0; round < 10; ++round) {
    std::vector<ItemEdit> edits;
    for (int64_t j = 0; j < 600; ++j) {
      const auto label = [&] { return fmt::format("stock:{}", random.Below(20)); };
      edits.push_back({.id = j,
                       .add_labels = {label(), label()},
                       .remove_labels = {label()},
                       .set_numbers = {{"_stock", random.Below(9)}}});
    }
    Must(labelled.EditItems(edits));
    const std::vector<Event> events = clicks.Next(600);
    Must(plain.Learn(events));
    Must(labelled.Learn(events));
  }
  for (int64_t user = 0; user < 50; ++user) {
    const Recommendation expected = Must(plain.Recommend({.user = user, .explain = true}));
    const Recommendation found = Must(labelled.Recommend({.user = user, .explain = true}));
    ASSERT_EQ(IndicesOf(found), IndicesOf(expected));
    for (size_t at = 0; at < found.items.size(); ++at) {
      EXPECT_EQ(found.items[at].value, expected.items[at].value);
      EXPECT_EQ(found.items[at].reasons->tags, expected.items[at].reasons->tags);
    }
  }
}

TEST(Rules, ABoostReachesItemsThatNoCandidateSourceWouldOffer) {
  for (const char* placement : {"", "home"}) {
    const Recommendation raised =
        Must(LargeShop().Recommend({.user = 3,
                                    .placement = placement,
                                    .rules = {{{{{"clearance"}}, 1e6}, {{{"clearance"}}, 1e6}}}}));
    for (const ScoredItem& item : raised.items) {
      EXPECT_GE(std::get<int64_t>(item.item), kShopItems - 50);
      EXPECT_EQ(item.reasons->boost, 1e12);
    }
    for (const int64_t item :
         ListOf(LargeShop(), {.count = 60,
                             .placement = placement,
                             .rules = {{{{{"brand:0"}}, 1e-6}, {{{"brand:0"}}, 1e-6}}}}))
      EXPECT_GE(item, 2000);
  }
}

TEST(Rules, ACapFillsThePageFromBeyondABrandThatHasAllTheBestItems) {
  const RecommendQuery query = {
      .user = 3, .count = 80, .rules = {.boosts = {{{{"brand:0"}}, 1e6}}, .caps = {{"brand:", 2}}}};
  const Recommendation page = Must(LargeShop().Recommend(query));
  std::map<std::string, int> brands;
  for (const ScoredItem& item : page.items) ++brands[Must(LargeShop().GetItem(item.item)).tags[0]];
  EXPECT_EQ(page.items.size(), 80);
  for (const auto& [brand, count] : brands) EXPECT_LE(count, 2) << brand;
  EXPECT_FALSE(page.items[1].reasons->replaces_capped);
  EXPECT_TRUE(page.items.back().reasons->replaces_capped);
  EXPECT_FALSE(page.capped);

  const Recommendation longer =
      Must(LargeShop().Recommend({.count = 100, .rules = {.caps = {{"brand:", 2}}}}));
  EXPECT_EQ(longer.items.size(), 2 * 41);
  EXPECT_TRUE(longer.capped);
}

TEST(Rules, AFeedRepeatsNothingWhileItsPagesAreReportedAndClicked) {
  Model model = CopyOf(LargeShop());
  Random random(3);
  for (const bool similar : {false, true}) {
    std::set<int64_t> given;
    std::string token;
    for (int page = 0; page < 40; ++page) {
      const ListReport report = [&] {
        const auto turn = [&](const auto& list) {
          token = list.next_page_token;
          return ReportOf(list, 7);
        };
        return similar
                   ? turn(Must(model.SimilarItems(
                         {.item = 1, .page_token = token, .user = 7, .placement = "product"})))
                   : turn(Must(model.Recommend(
                         {.user = 7, .page_token = token, .explore = 0.2, .placement = "feed"})));
      }();
      for (const Id& item : report.items) given.insert(std::get<int64_t>(item));
      ShowAndClick(model, report, random, [](int64_t) { return 0.4; });
      Click(model, 7, random.Below(500));
      Click(model, 8, std::get<int64_t>(report.items[0]));
    }
    EXPECT_EQ(given.size(), 400);
  }
}

TEST(Rules, PagesFarDownKeepTheirTokensSmallAndSkipNothing) {
  std::set<int64_t> given;
  RecommendQuery query = {.user = 3, .count = 1900, .rules = {.pins = {{19'000, 1000}}}};
  size_t places = 0;
  do {
    const Recommendation page = Must(LargeShop().Recommend(query));
    for (const int64_t item : IndicesOf(page)) given.insert(item);
    places += page.items.size();
    EXPECT_LT((query.page_token = page.next_page_token).size(), 60'000);
  } while (!query.page_token.empty());
  EXPECT_EQ(given.size(), kShopItems);
  EXPECT_EQ(places, kShopItems);
}

TEST(Rules, AnExclusionGoesByTheTimeOfItsOwnType) {
  Model model = NewRanking();
  const auto days_ago = [](int days) { return kSomeDay - days * absl::Hours(24); };
  const auto tell = [&](int64_t item, const char* type, int days) {
    Must(model.Learn(Event{.cell = {1, item}, .time = days_ago(days), .type = type}));
  };
  tell(0, "buy", 40);
  tell(1, "buy", 20);
  tell(0, "view", 1);
  tell(1, "view", 1);
  tell(2, "view", 1);
  tell(3, "view", 1);
  tell(3, "buy", 50);  // These two come late.
  tell(2, "buy", 10);
  const RecommendQuery query = {
      .user = 1, .time = kSomeDay, .rules = {.exclusions = {{{"buy"}, 30 * absl::Hours(24)}}}};
  const Model copy = CopyOf(model);
  for (const Model* each : {&std::as_const(model), &copy}) {
    const std::vector<int64_t> list = ListOf(*each, query);
    EXPECT_EQ(std::set(list.begin(), list.end()), std::set<int64_t>({0, 3}));
  }
}

TEST(Rules, AnImpressionDoesNotBringBackAForgottenItem) {
  Model model = NewRanking();
  for (const int64_t item : {1, 2}) Click(model, 0, item);
  Must(model.ForgetItem(1));
  model = CopyOf(model);
  const Event impression = {.cell = {5, 1}, .value = 0, .request_id = "a"};
  EXPECT_FALSE(Must(model.Learn(impression)).duplicate);
  EXPECT_TRUE(Must(model.Learn(impression)).duplicate);
  EXPECT_TRUE(Fails(model.GetItem(1), Code::kNotFound, "no such item"));
  Click(model, 5, 3, 0);
  EXPECT_EQ(Must(model.GetItem(3)).events, 1);
  Click(model, 5, 1);
  Click(model, 6, 1, 0);
  EXPECT_EQ(Must(model.GetItem(1)).events, 2);
}

// Each round some items are launched. Most sell a few times, and then never again.
TEST(Rules, ExplorationFavoursNewItemsOverDeadStock) {
  for (const bool catalogue_first : {false, true}) {
    Model model = NewRanking();
    for (int64_t j = 0; j < 1000 && catalogue_first; ++j)
      Must(model.SetItems(std::vector<Item>{{999 - j}}));
    Random random(4);
    for (int64_t round = 0; round < 20; ++round) {
      for (int64_t j = 50 * round; j < 50 * (round + 1); ++j) {
        for (int sale = 0; sale < (round < 18 ? 2 : 6); ++sale) Click(model, random.Below(300), j);
      }
      for (int sale = 0; sale < 1500; ++sale) Click(model, random.Below(300), random.Below(20));
    }
    int explored = 0;
    int dead = 0;
    for (int64_t user = 0; user < 100; ++user) {
      for (const ScoredItem& item : Must(model.Recommend({.user = user, .explore = 0.2})).items) {
        explored += item.explored ? 1 : 0;
        dead += item.explored && std::get<int64_t>(item.item) < 750 ? 1 : 0;
      }
    }
    EXPECT_EQ(explored, 200);
    EXPECT_LE(dead, 10) << catalogue_first;
  }
}

TEST(Rules, ABadOneIsRefusedWithItsFieldAndTheReason) {
  Model model = NewRanking();
  const Boost sale = {{{"sale"}}, 2};
  for (const auto& [rules, text] : std::vector<std::pair<ListRules, std::string>>{
           {{{sale, {{{"sale"}}, 0}}}, "rules.boosts[1].factor = 0: must be from 1e-06 to 1e+06"},
           {{{{{{"sale"}}, NAN}}}, "rules.boosts[0].factor = nan"},
           {{{{{}, 2}}}, "rules.boosts[0].filter is empty"},
           {{{{{{""}}, 2}}}, "rules.boosts[0].filter.all[0] = \"\""},
           {{{{.number = "price", .power = 11}}},
            "rules.boosts[0].power = 11: must be from -10 to 10"},
           {{{{.filter = {{"sale"}}, .power = 2}}}, "rules.boosts[0].power = 2: needs a number"},
           {{{{{.numbers = {{.name = "price", .above = 5, .at_most = 5}}}, 2}}},
            "rules.boosts[0].filter.numbers[0].above = 5: with at_most = 5, no number"},
           {{{{{.numbers = {{.name = "price", .below = INFINITY}}}, 2}}},
            "filter.numbers[0].below = inf: must be finite"},
           {{std::vector<Boost>(17, sale)}, "rules.boosts has 17 entries: at most 16"},
           {{.pins = {{1, 0}}}, "rules.pins[0].place = 0: must be from 1 to 1000"},
           {{.pins = {{1, 2}, {3, 2}}}, "rules.pins[1].place = 2: \"1\" is already pinned there"},
           {{.pins = {{1, 2}, {1, 3}}}, "rules.pins[1].item = \"1\": is already pinned at place 2"},
           {{.pins = {{"tea", 1}}}, "rules.pins[0].item"},
           {{.caps = {{"", 1}}}, "rules.caps[0].family = \"\""},
           {{.caps = {{"brand:", 0}}}, "rules.caps[0].most = 0: must be at least 1"},
           {{.exclusions = {{{"buy"}, {}, true}}},
            "rules.exclusions[0].types is set: a showing has no type"},
           {{.exclusions = {{{}, absl::Seconds(-1)}}},
            "rules.exclusions[0].within = -1s: must be from a second"}}) {
    EXPECT_TRUE(Fails(model.Recommend({.rules = rules}), kInvalid, text));
    EXPECT_TRUE(Fails(model.SimilarItems({.item = 0, .rules = rules}), kInvalid, text));
    const absl::Status stored = model.SetPlacements({{{"good"}, {.name = "bad", .rules = rules}}});
    EXPECT_TRUE(Fails(stored, kInvalid, text));
    EXPECT_TRUE(Fails(stored, kInvalid, "placements[1].rules."));
  }
  EXPECT_TRUE(Fails(model.SetPlacements({{{"a"}, {"a"}}}), kInvalid,
                    "placements[1].name = \"a\": is there twice"));
  EXPECT_TRUE(Fails(model.SetPlacements({{{"a", 501}}}), kInvalid, "placements[0].count = 501"));
  EXPECT_TRUE(model.ListPlacements().empty());
  EXPECT_TRUE(Fails(Must(Model::Create({})).Recommend({.user = "a", .rules = {.exclusions = {{}}}}),
                    kInvalid, "rules.exclusions is set: it needs a ranking model"));
}

TEST(Rules, AModelStoresOnlySoManyPlacementsAndSoMuchOfThem) {
  Model model = NewRanking({.ids = IdKind::kKey});
  for (size_t at = 0; at < kMaxPlacements; ++at)
    Must(model.SetPlacements({{{fmt::format("p{}", at)}}}));
  EXPECT_TRUE(
      Fails(model.SetPlacements({{{"more"}}}), Code::kResourceExhausted, "stores at most 64"));
  const std::vector<Id> long_ids(kMaxStoredExclusions, std::string(kMaxKeyBytes, 'x'));
  Must(model.SetPlacements({{{.name = "more", .excluded = long_ids}}, {"p0"}}));
  EXPECT_TRUE(Fails(model.SetPlacements({{{.name = "p1", .excluded = long_ids}}}),
                    Code::kResourceExhausted, "at most 1.0 MiB"));
  EXPECT_EQ(CopyOf(model).ListPlacements()[0].excluded, long_ids);
}

TEST(Rules, EditsAreRefusedWholeIfTheyWouldOverfillAnItem) {
  Model model = NewRanking();
  std::vector<ItemEdit> edits;
  for (size_t at = 0; at < kMaxTags; ++at)
    edits.push_back(
        {.id = 1, .add_tags = {std::to_string(at)}, .add_labels = {std::to_string(at)}});
  edits.push_back({.id = 1, .add_tags = {"0", "new"}, .remove_tags = {"5"}, .add_labels = {"0"}});
  edits.push_back({.id = 1, .add_labels = {"new"}});
  EXPECT_TRUE(
      Fails(model.EditItems(edits), kInvalid, "edits[65].add_labels: the item would have 65"));
  EXPECT_TRUE(Fails(model.GetItem(1), Code::kNotFound, "no such item"));
  edits.pop_back();
  Must(model.EditItems(edits));
  EXPECT_EQ(Must(CopyOf(model).GetItem(1)).tags.back(), "new");
}

TEST(Rules, AReplyWithTheLongestTitlesAndIdsStillFits) {
  Model model = NewRanking({.ids = IdKind::kKey});
  std::vector<Item> items(2500);
  for (size_t j = 0; j < items.size(); ++j)
    items[j] = {.id = fmt::format("{:01024}", j), .title = std::string(kMaxTitleBytes, 't')};
  Must(model.SetItems(items));
  const Recommendation page = Must(model.Recommend({.count = 2500, .with_titles = true}));
  EXPECT_EQ(page.items[0].title, items[0].title);
  EXPECT_GT(page.items.size(), 1900);
  EXPECT_LT(page.items.size() * (kMaxKeyBytes + kMaxTitleBytes + 20) + page.next_page_token.size(),
            kMaxReplyBytes);
}

}  // namespace
}  // namespace oteg
