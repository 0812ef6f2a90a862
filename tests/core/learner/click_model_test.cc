// What a ranking model learns from the lists that it shows, and what it must not.
#include <map>
#include <set>

#include "support/lists.h"

namespace oteg {
namespace {

constexpr Shape kSmallShop = {300, 120, 1};

class Clicks : public testing::Test {
 protected:
  void SetUp() override { Must(model.Learn(finds.Next(6000))); }

  ListReport HomePage() { return ListAt(model, "home", {++visitors}); }
  double VisitHome(int count, const std::function<double(int64_t)>& chance_of) {
    double expected = 0;
    for (int visit = 0; visit < count; ++visit)
      expected += ShowAndClick(model, HomePage(), random, chance_of);
    return expected / count;
  }
  Ordering ordering() const { return ResultsAt(model, "home").ordering; }

  Model model = NewRanking();
  ClickStream finds{kSmallShop, 1};
  Random random{2};
  int64_t visitors = 1000;
};

TEST_F(Clicks, StartsAsTheUsualOrder) {
  for (int64_t user = 0; user < 20; ++user) {
    EXPECT_EQ(ListOf(model, {.user = user, .placement = "home"}), ListOf(model, {user}));
    const auto similar = [&](const char* placement) {
      return ReportOf(
                 Must(model.SimilarItems({.item = user, .user = user + 1, .placement = placement})))
          .items;
    };
    EXPECT_EQ(similar("product"), similar(""));
  }
  VisitHome(20, [](int64_t) { return 0.2; });
  EXPECT_EQ(ordering(), Ordering::kUsual);
  EXPECT_EQ(ListOf(model, {.user = 7, .placement = "home"}), ListOf(model, {7}));
}

TEST_F(Clicks, AGoodItemThatWasAlwaysLastOvertakesAPoorOneThatWasAlwaysFirst) {
  const std::vector<Id> shown = HomePage().items;
  // The poor one still gets more clicks.
  const auto chance_of = [&](int64_t item) {
    return Id(item) == shown[0] ? 0.1 : Id(item) == shown[9] ? 0.4 : 0.2;
  };
  for (int visit = 0; visit < 3000; ++visit) {
    ListReport report = ListAt(model, "home", {.user = ++visitors, .candidates = shown});
    report.items = shown;
    ShowAndClick(model, report, random, chance_of);
  }
  const std::vector<PlaceOutcomes> places = ResultsAt(model, "home").total.places;
  EXPECT_GT(places[0].clicks, places[9].clicks);
  const std::vector<Id> order =
      ListAt(model, "home", {.user = ++visitors, .candidates = shown}).items;
  EXPECT_LT(std::ranges::find(order, shown[9]), std::ranges::find(order, shown[0]));
  EXPECT_EQ(order[0], shown[9]);
}

TEST_F(Clicks, ExploresUntilItFindsWhatOnlyShowingReveals) {
  const int64_t gem = ListOf(model, {.count = 40}).back();
  const auto chance_of = [&](int64_t item) { return item == gem ? 0.7 : 0.08; };
  const double at_first = VisitHome(50, chance_of);
  VisitHome(5000, chance_of);
  EXPECT_EQ(HomePage().items[0], Id(gem));
  EXPECT_GT(VisitHome(200, chance_of), 2 * at_first);
  EXPECT_EQ(ordering(), Ordering::kClickModel);
}

TEST_F(Clicks, RotatesWhatAUserKeepsPassingOverButOnlyAtPlacements) {
  const std::vector<int64_t> usual = ListOf(model, {7});
  std::set<Id> offered;
  for (int visit = 0; visit < 8; ++visit) {
    const ListReport report = ListAt(model, "home", {7});
    offered.insert(report.items.begin(), report.items.end());
    Show(model, report);
  }
  EXPECT_GE(offered.size(), 20);
  EXPECT_EQ(ListOf(model, {7}), usual);
  EXPECT_EQ(ListOf(model, {.user = 8, .placement = "home"}), ListOf(model, {8}));
}

TEST_F(Clicks, FallsBackWhenItDoesWorseAndComesBackWhenItDoesBetter) {
  std::vector<Id> shown;
  for (const int64_t item : ListOf(model, {.count = 50})) shown.emplace_back(item);
  const auto visit = [&](int count, bool likes_popular) {
    for (; count > 0; --count) {
      ListReport report = ListAt(model, "home", {.user = ++visitors, .candidates = {shown[0]}});
      report.items = {shown[random.Below(5)], shown[45 + random.Below(5)]};
      const Id liked = report.items[likes_popular ? 0 : 1];
      if (count % 2 == 0) std::swap(report.items[0], report.items[1]);
      ShowAndClick(model, report, random,
                   [&](int64_t item) { return Id(item) == liked ? 0.6 : 0.02; });
    }
  };
  visit(2000, false);
  ASSERT_EQ(ordering(), Ordering::kClickModel);
  EXPECT_NE(ListOf(model, {.candidates = shown, .placement = "home"}),
            ListOf(model, {.candidates = shown}));
  int lists = 0;
  for (; ordering() == Ordering::kClickModel && lists < 1000; ++lists) visit(1, true);
  ASSERT_EQ(ordering(), Ordering::kFallback);
  EXPECT_LT(lists, 200);
  EXPECT_EQ(ListOf(model, {.candidates = shown, .placement = "home"}),
            ListOf(model, {.candidates = shown}));
  visit(2000, false);
  EXPECT_EQ(ordering(), Ordering::kClickModel);
}

// The worst case: exploring can only lose.
TEST_F(Clicks, WithLittleFeedbackItKeepsAPerfectOrderAndInTheEndComesBackToIt) {
  const std::vector<int64_t> usual = ListOf(model, {.count = 1000});
  const auto chance_of = [&](int64_t item) { return 0.4 / std::sqrt(1 + PlaceOf(usual, item)); };
  const double best = VisitHome(1, chance_of);
  EXPECT_GT(VisitHome(200, chance_of), 0.99 * best);
  EXPECT_GT(VisitHome(2000, chance_of), 0.85 * best);
  EXPECT_GT(VisitHome(1000, chance_of), 0.9 * best);
}

TEST_F(Clicks, LateClicksAndLostReportsCostLittle) {
  const auto chance_of = [](int64_t item) { return item % 5 == 3 ? 0.4 : 0.04; };
  Model delayed = CopyOf(model);
  VisitHome(6000, chance_of);
  const double prompt = VisitHome(200, chance_of);
  model = std::move(delayed);
  std::multimap<int, Event> on_their_way;
  for (int visit = 0; visit < 6000; ++visit) {
    const ListReport report = HomePage();
    if (random.Uniform() >= 0.3) Show(model, report);
    for (size_t place = 0; place < report.items.size(); ++place) {
      if (random.Uniform() <
          chance_of(std::get<int64_t>(report.items[place])) * std::pow(place + 1, -0.7))
        on_their_way.emplace(visit + 300, ClickIn(report, place));
    }
    while (const auto click = on_their_way.extract(visit)) Must(model.Learn(click.mapped()));
  }
  for (const auto& [visit, click] : on_their_way) Must(model.Learn(click));
  EXPECT_GT(VisitHome(200, chance_of), 0.9 * prompt);
}

TEST_F(Clicks, OneUserCannotPromoteAnItem) {
  const auto chance_of = [](int64_t item) { return item % 5 == 3 ? 0.4 : 0.04; };
  VisitHome(1500, chance_of);
  const double before = VisitHome(100, chance_of);
  const int64_t obscure = 110;
  for (int visit = 0; visit < 3000; ++visit) {
    ListReport report = ListAt(model, "home", {.user = 999, .candidates = {obscure}});
    for (const int64_t rival : {3, 8, 13}) report.items.emplace_back(rival);
    Show(model, report);
    Must(model.Learn(ClickIn(report, 0)));
  }
  int showings = 0;
  const double after = VisitHome(200, [&](int64_t item) {
    showings += item == obscure ? 1 : 0;
    return chance_of(item);
  });
  EXPECT_LT(showings, 40);
  EXPECT_GT(after, 0.9 * before);
}

TEST_F(Clicks, HomePageVisitsLeaveWhatGoesWithAProductAndTheLiveHitRate) {
  const auto goes_with = [&](const char* placement) {
    return ReportOf(Must(model.SimilarItems({.item = 60, .placement = placement}))).items;
  };
  const std::vector<Id> before = goes_with("");
  const std::vector<int64_t> next_items = ListOf(model, {.recent = {60}});
  const double hit_rate = model.GetStatistics().recent_ranking->model.hit_rate;
  const std::vector<Id> popular = ListAt(model, "home", {.count = 20}).items;
  for (int visit = 0; visit < 30'000; ++visit) {
    const ListReport report =
        ListAt(model, "home", {.user = random.Below(kSmallShop.m), .candidates = popular});
    ShowAndClick(model, report, random, [](int64_t item) { return item % 2 == 0 ? 0.1 : 0.02; });
  }
  for (const char* placement : {"", "product"}) {
    EXPECT_GE(
        std::ranges::count_if(goes_with(placement),
                              [&](const Id& item) { return std::ranges::count(before, item) > 0; }),
        8);
  }
  EXPECT_EQ(ListOf(model, {.recent = {60}}), next_items);
  EXPECT_EQ(model.GetStatistics().recent_ranking->model.hit_rate, hit_rate);
}

TEST_F(Clicks, OutcomesSentAsPlainValuesLeaveWhatGoesWithAProduct) {
  const std::vector<Id> before = ReportOf(Must(model.SimilarItems({60}))).items;
  const std::vector<int64_t> popular = ListOf(model, {});
  for (int visit = 0; visit < 3000; ++visit) {
    const int64_t user = ++visitors;
    Click(model, user, 60, 2);
    for (size_t place = 0; place < popular.size(); ++place)
      Click(model, user, popular[place], place > 0 && random.Uniform() < 0.2 ? 1 : 0);
  }
  EXPECT_EQ(ReportOf(Must(model.SimilarItems({.item = 60, .count = 1}))).items[0], before[0]);
  for (const ScoredItem& scored : Must(model.SimilarItems({.item = 60, .count = 3})).items)
    EXPECT_FALSE(Holds(popular, std::get<int64_t>(scored.item)) &&
                 std::ranges::count(before, scored.item) == 0);
}

TEST_F(Clicks, WhatFollowsAClickIsNoFindButAPurchaseIsCounted) {
  const ListReport report = ListAt(model, "home", {.user = 7, .candidates = {110}});
  const double score = ScoreOf(model, 999, 110);
  Show(model, report);
  Must(model.Learn(ClickIn(report, 0)));
  Click(model, 7, 110);  // The product's page says that it was viewed.
  EXPECT_EQ(ScoreOf(model, 999, 110), score);
  EXPECT_FALSE(Holds(ListOf(model, {.user = 7, .count = 200, .exclude_seen = true}), 110));
  const std::vector<HistoryEntry> history = Must(model.GetUser(7)).history.entries;
  EXPECT_TRUE(history.back().from_list && history.back().item == Id(110) &&
              history.back().weight == 2);
  Must(model.Learn(Event{.cell = {7, 110}, .amount = 9.5}));
  EXPECT_GT(ScoreOf(model, 999, 110), score);
}

TEST_F(Clicks, ComingBackToAClickedItemIsCountedButLinksNothing) {
  const ListReport report = ListAt(model, "home", {.user = 7, .candidates = {110, 111}});
  Show(model, report);
  for (const size_t place : {0, 1}) Must(model.Learn(ClickIn(report, place)));
  const int64_t first = std::get<int64_t>(report.items[0]);
  const double score = ScoreOf(model, 999, first);
  const auto likeness = [&] {
    const std::vector<ScoredItem> all = Must(model.SimilarItems({.item = 3, .count = 200})).items;
    const auto found = std::ranges::find(all, Id(first), &ScoredItem::item);
    return found != all.end() ? found->value : 0;
  };
  Click(model, 7, 3);
  const double before = likeness();
  Click(model, 7, first);
  EXPECT_GT(ScoreOf(model, 999, first), score);
  EXPECT_LE(likeness(), before);
}

}  // namespace
}  // namespace oteg
