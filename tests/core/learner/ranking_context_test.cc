// A ranking model learns from each field with no configuration. In each test the field is all that
// tells the right list from the wrong one.
#include "learner/ranking/ranker/training_sample.h"
#include "support/ranking.h"

namespace oteg {
namespace {

int64_t FirstOf(const Model& model, const RecommendQuery& query) { return ListOf(model, query)[0]; }

TEST(RankingLearnsFrom, APause) {
  // Soon after an item its sequel is taken, and after a night one of the three on the front page.
  Model model = NewRanking();
  Random random(1);
  absl::Time now = kSomeDay;
  std::vector<int64_t> last(200);
  for (int visit = 0; visit < 2000; ++visit) {
    const int64_t user = visit % 200;
    Must(model.Learn(Event{.cell = {user, random.Below(3)}, .time = now += absl::Minutes(5)}));
    last[user] = 10 + random.Below(30);
    for (int64_t more = 1 + random.Below(3); more > 0; --more) {
      Must(model.Learn(Event{.cell = {user, ++last[user]}, .time = now += absl::Seconds(20)}));
    }
  }
  EXPECT_EQ(FirstOf(model, {.user = 199, .time = now + absl::Seconds(20)}), last[199] + 1);
  EXPECT_LT(FirstOf(model, {.user = 199, .time = now + absl::Hours(20)}), 3);
}

// Each of three countries has its own ten items.
template <typename Describe>
Model TrainOnCountries(const Describe& describe) {
  Model model = NewRanking();
  Random random(2);
  for (int64_t user = 0; user < 3000; ++user) {
    const int64_t country = random.Below(3);
    Event event = {.cell = {user, 10 * country + random.Below(10)}};
    describe(model, event, fmt::format("country:{}", country));
    Must(model.Learn(event));
  }
  return model;
}

void ExpectOwnItems(const std::vector<int64_t>& list, int64_t country) {
  EXPECT_EQ(std::ranges::count(list, country, [](int64_t item) { return item / 10; }), 10);
}

TEST(RankingLearnsFrom, ASegment) {
  const Model model =
      TrainOnCountries([](Model&, Event& event, const std::string& tag) { event.tags = {tag}; });
  for (int64_t country = 0; country < 3; ++country) {
    ExpectOwnItems(ListOf(model, {.tags = {fmt::format("country:{}", country)}}), country);
  }
}

TEST(RankingLearnsFrom, AUsersTagOnTheirFirstVisit) {
  Model model = TrainOnCountries([](Model& of, Event& event, const std::string& tag) {
    Must(of.SetUsers(std::array{User{.id = event.cell.user, .tags = {tag}}}));
  });
  for (int64_t country = 0; country < 3; ++country) {
    const User user = {.id = 5000 + country, .tags = {fmt::format("country:{}", country)}};
    Must(model.SetUsers({&user, 1}));
    ExpectOwnItems(ListOf(model, {user.id}), country);
  }
}

TEST(RankingLearnsFrom, WhatNewcomersTakeFirst) {
  // Everyone starts with one of ten items, and goes on to ten others that are far more popular.
  Model model = NewRanking();
  Random random(7);
  for (int64_t user = 0; user < 1500; ++user) {
    for (int click = 0; click < 6; ++click) {
      Must(model.Learn(Event{.cell = {user, (click == 0 ? 0 : 10) + random.Below(10)},
                             .time = kSomeDay + absl::Seconds(6 * user + click)}));
    }
  }
  ExpectOwnItems(ListOf(model, {}), 0);
  // A list for next week is for all that they will take.
  ExpectOwnItems(ListOf(model, {.time = kSomeDay + absl::Hours(7 * 24)}), 1);
  ExpectOwnItems(ListOf(model, {1499}), 1);
}

TEST(RankingLearnsFrom, TheTimeOfDay) {
  Model model = NewRanking();
  Random random(3);
  for (int64_t user = 0; user < 4000; ++user) {
    const int64_t half_of_day = user / 12 % 2;
    Must(model.Learn(Event{.cell = {user, 10 * half_of_day + random.Below(10)},
                           .time = kSomeDay + absl::Hours(user)}));
  }
  ExpectOwnItems(ListOf(model, {.time = kSomeDay + absl::Hours(24 * 167 + 4)}), 0);
  ExpectOwnItems(ListOf(model, {.time = kSomeDay + absl::Hours(24 * 167 + 16)}), 1);
}

TEST(RankingLearnsFrom, AnEventsType) {
  // What is put in a cart is taken again. What is bought is not.
  Model model = NewRanking();
  Random random(4);
  const auto send = [&](int64_t user, int64_t item, const char* type) {
    Must(model.Learn(Event{.cell = {user, item}, .type = type}));
  };
  for (int64_t user = 0; user < 3000; ++user) {
    const int64_t item = random.Below(100);
    const bool in_cart = random.Below(2) == 0;
    send(user, item, in_cart ? "cart" : "buy");
    send(user, in_cart ? item : random.Below(100), "view");
  }
  send(5000, 42, "cart");
  send(5001, 42, "buy");
  EXPECT_EQ(FirstOf(model, {5000}), 42);
  EXPECT_FALSE(Holds(ListOf(model, {.user = 5001, .count = 3}), 42));
}

// Each user keeps to one of two kinds of item, odd or even, among so many that two are seldom
// taken together. Returns the share of the places in their lists that go to their kind.
double ShareOfOwnKind(absl::FunctionRef<void(Item&, int64_t kind, Random&)> describe) {
  Model model = NewRanking();
  Random random(5);
  for (int64_t id = 0; id < 6000; ++id) {
    Item item = {id};
    describe(item, id % 2, random);
    Must(model.SetItems({&item, 1}));
  }
  for (int at = 0; at < 8000; ++at) {
    const int64_t user = random.Below(1500);
    Click(model, user, 2 * random.Below(2950) + user % 2);
  }
  // Nobody has taken these.
  RecommendQuery query;
  for (int64_t item = 5900; item < 6000; ++item) query.candidates.emplace_back(item);
  double own = 0;
  for (int64_t user = 0; user < 100; ++user) {
    query.user = user;
    for (const int64_t item : ListOf(model, query)) own += item % 2 == user % 2 ? 1e-3 : 0;
  }
  return own;
}

TEST(RankingLearnsFrom, NothingElseInTheseTests) {
  EXPECT_NEAR(ShareOfOwnKind([](Item&, int64_t, Random&) {}), 0.5, 0.1);
}

TEST(RankingLearnsFrom, ATitlesWords) {
  EXPECT_GT(ShareOfOwnKind([](Item& item, int64_t kind, Random& random) {
              constexpr std::array kSpellings = {"Red", "RED,", "(red)", "Grün", "GRÜN!", "grün"};
              item.title = fmt::format("The {} thing no. {}",
                                       kSpellings[3 * kind + random.Below(3)], TextOf(item.id));
            }),
            0.95);
}

TEST(RankingLearnsFrom, APrice) {
  EXPECT_GT(ShareOfOwnKind([](Item& item, int64_t kind, Random& random) {
              item.numbers["price"] = kind == 0 ? random.Uniform(1, 5) : random.Uniform(200, 9000);
            }),
            0.95);
}

TEST(TrainingSample, ThinsWithAgeAndThickensOnAChange) {
  TrainingSample sample;
  Random random(6);
  const auto age = [&](int events, double loss) {
    for (; events > 0; --events) {
      sample.Offer();
      if (random.Uniform() < sample.chance())
        sample.Note({static_cast<float>(loss + random.Normal()), false});
    }
    return sample.chance();
  };
  EXPECT_EQ(age(10'000, 3), 1);
  EXPECT_EQ(age(2'000'000, 3), 0.03);
  EXPECT_GT(age(10'000, 4), 0.5);
  EXPECT_EQ(age(2'000'000, 4), 0.03);
  sample.Note({4, true});
  EXPECT_EQ(sample.chance(), 1);
}

}  // namespace
}  // namespace oteg
