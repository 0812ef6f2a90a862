// What happens to live models, and must not wreck their lists.
#include <cmath>

#include "oteg/snapshot.h"
#include "support/ranking.h"

namespace oteg {
namespace {

constexpr int64_t kStranger = 1'000'000;

// Readers of the news. An article comes out after every 40 clicks, and most clicks go to the last
// few dozen. A reader comes back to one of four topics, and often takes the next article in it.
class NewsSite {
 public:
  static constexpr int64_t kReaders = 400;
  static constexpr int64_t kClicksForArticle = 40;

  int64_t newest() const { return 100 + sent_ / kClicksForArticle; }
  absl::Time now() const { return kSomeDay + absl::Minutes(sent_); }

  std::vector<Event> Next(size_t count) {
    std::vector<Event> events;
    for (; events.size() < count; ++sent_) {
      const int64_t reader = random_.Below(kReaders);
      const auto age = static_cast<int64_t>(-12 * std::log(random_.Uniform(1e-3, 1)));
      int64_t article = newest() - age;
      if (random_.Uniform() < 0.7) article -= (article + 4 - reader % 4) % 4;
      events.push_back({.cell = {reader, article}, .time = now()});
    }
    return events;
  }

 private:
  Random random_{1};
  int64_t sent_ = 0;
};

class Mishap : public testing::Test {
 protected:
  void SetUp() override {
    Must(model.Learn(site.Next(3000)));
    held_back = site.Next(2000);
    Must(model.Learn(site.Next(9000)));
    coming = NewsSite(site).Next(300);
  }

  std::vector<int64_t> ListFor(const Id& user, int64_t count = 10) const {
    return ListOf(model, {.user = user, .count = count, .time = site.now()});
  }
  std::vector<std::vector<int64_t>> AllLists() const {
    std::vector<std::vector<int64_t>> lists = {ListOf(model, {})};
    for (int64_t user = 0; user < NewsSite::kReaders; ++user)
      lists.push_back(ListOf(model, {user}));
    return lists;
  }
  double Hits() const {
    return static_cast<double>(std::ranges::count_if(coming, [&](const Event& event) {
      return Holds(ListFor(event.cell.user), std::get<int64_t>(event.cell.item));
    }));
  }
  int64_t StillOnFrontPage(const std::vector<int64_t>& before) const {
    return std::ranges::count_if(ListFor({}), [&](int64_t item) { return Holds(before, item); });
  }

  Model model = NewRanking();
  NewsSite site;
  std::vector<Event> held_back;
  std::vector<Event> coming;
};

TEST_F(Mishap, ABackfillStartsNoTrend) {
  const double hits = Hits();
  const std::vector<int64_t> front = ListFor({});
  ASSERT_GT(hits, 100);
  Model untimed = CopyOf(model);
  Must(model.Learn(held_back));
  EXPECT_GT(Hits(), 0.95 * hits);
  EXPECT_GE(StillOnFrontPage(front), 9);

  // It is their times that protect the lists.
  for (Event& event : held_back) event.time.reset();
  model = std::move(untimed);
  Must(model.Learn(held_back));
  EXPECT_LT(Hits(), 0.5 * hits);
}

TEST_F(Mishap, ALateEventTakesItsPlaceInTheHistory) {
  Must(model.Learn(held_back));
  const std::vector<HistoryEntry> history = Must(model.GetUser(int64_t{7})).history.entries;
  ASSERT_GT(history.size(), 20);
  EXPECT_TRUE(std::ranges::is_sorted(history, std::greater(), &HistoryEntry::time));
  const auto late = std::ranges::find(held_back, Id(7), [](auto& one) { return one.cell.user; });
  EXPECT_NE(std::ranges::find(history, late->cell.item, &HistoryEntry::item), history.end());
}

TEST_F(Mishap, ACrawlerThatKeepsChangingItsIdMovesLittle) {
  const double hits = Hits();
  const std::vector<int64_t> front = ListFor({});
  const std::string before = EncodeSnapshot(model);
  for (const int64_t clicks_for_id : {1, 3, 10}) {
    model = Must(DecodeSnapshot(before));
    for (int64_t at = 0; at < 10'000; ++at) {
      Must(model.Learn(Event{.cell = {kStranger + at / clicks_for_id, at % site.newest()},
                             .time = site.now() + absl::Seconds(at)}));
    }
    EXPECT_GT(Hits(), 0.9 * hits) << clicks_for_id;
    EXPECT_GE(StillOnFrontPage(front), 7) << clicks_for_id;
  }
}

TEST_F(Mishap, OnePersonDoesNotPutAnItemInOthersLists) {
  for (int again = 0; again < 3; ++again) {
    Must(model.Learn(Event{.cell = {kStranger, kStranger}, .value = 10, .time = site.now()}));
    EXPECT_EQ(std::ranges::count_if(AllLists(), [](auto& list) { return Holds(list, kStranger); }),
              0);
  }
  // A few more people do.
  for (int64_t user = 0; user < 8; ++user) Click(model, user, kStranger);
  EXPECT_TRUE(Holds(ListFor({}), kStranger));
}

TEST_F(Mishap, AMailshotLiftsItsItemAllTheWay) {
  const int64_t article = site.newest() - 150;
  size_t place = PlaceOf(ListFor({}, 1000), article);
  ASSERT_GT(place, 50);
  for (int64_t at = 0; at < 300; ++at) {
    Must(model.Learn(Event{.cell = {kStranger + at, article}, .time = site.now()}));
    const size_t after = PlaceOf(ListFor({}, 1000), article);
    ASSERT_LE(after, std::exchange(place, after)) << at;
  }
  EXPECT_EQ(place, 0);
}

TEST_F(Mishap, AnEventDatedYearsAheadChangesNoList) {
  Model dated_now = CopyOf(model);
  const absl::Time years_ahead = site.now() + absl::Hours(50'000);
  Must(model.Learn(Event{.cell = {kStranger, site.newest()}, .time = years_ahead}));
  Must(dated_now.Learn(Event{.cell = {kStranger, site.newest()}, .time = site.now()}));
  const auto lists = AllLists();
  std::swap(model, dated_now);
  EXPECT_EQ(lists, AllLists());

  // Nor does it make the events after it late.
  const std::vector<Event> later = site.Next(1000);
  Must(dated_now.Learn(later));
  EXPECT_GT(ListOf(dated_now, {})[0], site.newest() - 20);
}

TEST_F(Mishap, NoOneCallerMovesThePresent) {
  for (int64_t at = 0; at < 100; ++at) {
    const absl::Time years_ahead = site.now() + absl::Hours(50'000 + at);
    Must(model.Learn(Event{.cell = {kStranger, at}, .time = years_ahead}));
  }
  Must(model.Learn(site.Next(1000)));
  EXPECT_GT(ListOf(model, {})[0], site.newest() - 20);
}

TEST_F(Mishap, UntimedEventsAfterATimedHistoryAreNews) {
  for (Event& event : site.Next(2000)) {
    event.time.reset();
    Must(model.Learn(event));
  }
  EXPECT_GT(ListOf(model, {})[0], site.newest() - 20);
}

// A site's archive soon outnumbers what it shows, and negatives must come from the latter.
TEST(HiddenItems, CostNoMoreThanExpiredOnes) {
  const auto hit_rate = [](bool hide) {
    Model model = NewRanking();
    std::vector<Item> archive(20'000);
    for (size_t at = 0; at < archive.size(); ++at) {
      archive[at] = {.id = kStranger + static_cast<int64_t>(at), .hidden = hide};
      if (!hide) archive[at].expire_time = kSomeDay;
    }
    Must(model.SetItems(archive));
    NewsSite site;
    double hits = 0;
    for (int round = 0; round < 300; ++round) {
      Item old = archive[0];
      old.id = site.newest() - 99;
      Must(model.SetItems({&old, 1}));
      for (const Event& event : site.Next(NewsSite::kClicksForArticle)) {
        if (round >= 250) {
          hits += Holds(ListOf(model, {event.cell.user}), std::get<int64_t>(event.cell.item));
        }
        Must(model.Learn(event));
      }
    }
    return hits / (50 * NewsSite::kClicksForArticle);
  };
  const double expiring = hit_rate(false);
  EXPECT_GT(expiring, 0.4);
  EXPECT_GT(hit_rate(true), 0.97 * expiring);
}

TEST(MaxUsers, PassersByDoNotEvictACustomer) {
  Model model = NewRanking({.max_users = 10});
  Click(model, 0, 3, 5);
  for (int64_t visitor = 1; visitor <= 100; ++visitor) Click(model, visitor, visitor % 7, 0);
  EXPECT_TRUE(Must(model.Knows(int64_t{0})));
  EXPECT_TRUE(Must(model.Knows(int64_t{100})));
  EXPECT_EQ(Must(model.ListUsers()).entries.size(), 10);
}

TEST(MaxUsers, ACrawlerDoesNotEvictTheRegulars) {
  Model model = NewRanking({.max_users = 500});
  Must(model.Learn(NewsSite().Next(6000)));
  for (int64_t at = 0; at < 5000; ++at) Click(model, kStranger + at, at % 200);
  for (int64_t reader = 0; reader < NewsSite::kReaders; ++reader)
    ASSERT_TRUE(Must(model.Knows(reader))) << reader;
}

// Of any trained model, any item, any context, and any mix of those who click.
TEST(AStrangersList, NeverLowersAnItemAsOthersClickIt) {
  for (uint64_t seed = 0; seed < 12; ++seed) {
    Random random(seed);
    const Shape shape = {20 + random.Below(300), 30 + random.Below(200), 1 + random.Below(3)};
    Model model = NewRanking({.d = shape.d, .seed = seed});
    for (int64_t item = 0; item < shape.n; item += 1 + random.Below(3)) {
      Must(model.SetItems(std::array{Item{.id = item,
                                          .tags = {fmt::format("kind:{}", item % 5)},
                                          .numbers = {{"price", random.Uniform(1, 100)}}}}));
    }
    absl::Time now = kSomeDay;
    const auto in_context = [&](Event event) {
      if (seed % 2 == 0) event.time = now += absl::Seconds(random.Below(60));
      if (seed % 3 == 0) event.tags = {fmt::format("country:{}", random.Below(3))};
      return event;
    };
    // In some, each item comes in a run and is then shunned, which teaches that heat is bad.
    ClickStream clicks(shape, seed);
    for (Event& event : clicks.Next(100 << seed % 6)) {
      if (seed % 4 == 1) event.cell.item = model.step() % shape.n;
      if (random.Below(10) == 0) event.value = 0;
      Must(model.Learn(in_context(event)));
    }

    const int64_t item = random.Below(shape.n);
    const RecommendQuery query = {
        .slice = 0, .count = 1000, .time = now, .tags = in_context({}).tags};
    size_t place = PlaceOf(ListOf(model, query), item);
    for (int64_t at = 0; at < 200; ++at) {
      const int64_t user = random.Below(2) == 0 ? kStranger + at : random.Below(shape.m);
      Must(model.Learn(in_context(
          {.cell = {user, item, random.Below(shape.d)}, .value = random.Uniform(0.1, 10)})));
      const size_t after = PlaceOf(ListOf(model, query), item);
      ASSERT_LE(after, std::exchange(place, after)) << "seed " << seed << ", click " << at;
    }
    EXPECT_LT(place, 3) << seed;
  }
}

}  // namespace
}  // namespace oteg
