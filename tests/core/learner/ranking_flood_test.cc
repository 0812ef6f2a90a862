// One user cannot move the lists of others, and cannot make a model grow without bound.
#include <functional>

#include "oteg/limits.h"
#include "oteg/snapshot.h"
#include "support/ranking.h"

namespace oteg {
namespace {

constexpr Shape kFloodedShape = {300, 500, 1};
constexpr int64_t kFlooder = 1'000'000;
constexpr int64_t kObscure = 444;
constexpr int64_t kCraze = 333;
constexpr int kFloodEvents = 10'000;

// Ordinary traffic, in which a fifth of the clicks go to a craze that moves on every 500 events.
class Traffic {
 public:
  void Send(Model& model, int count) {
    for (Event& event : clicks_.Next(count)) {
      if (random_.Uniform() < 0.2) event.cell.item = (kCraze + 29 - sent_ / 500) % kFloodedShape.n;
      ++sent_;
      Must(model.Learn(event));
    }
  }

 private:
  ClickStream clicks_{kFloodedShape, 1};
  Random random_{2};
  int64_t sent_ = 0;
};

class Flood : public testing::Test {
 protected:
  void SetUp() override { traffic.Send(model, 15'000); }

  // For every user, and a visitor with no id.
  static std::vector<std::vector<int64_t>> Lists(const Model& of) {
    std::vector<std::vector<int64_t>> lists = {ListOf(of, {})};
    for (int64_t user = 0; user < kFloodedShape.m; ++user) lists.push_back(ListOf(of, {user}));
    return lists;
  }
  static int64_t ListsHolding(const Model& of, int64_t item) {
    return std::ranges::count_if(Lists(of), [&](const auto& list) { return Holds(list, item); });
  }

  // Returns the share of the places in others' lists that keep their item.
  double ExpectLittleHarm(const std::function<void(int)>& send_one) {
    const auto before = Lists(model);
    const int64_t obscure_before = ListsHolding(model, kObscure);
    EXPECT_GT(ListsHolding(model, kCraze), 0.95 * kFloodedShape.m);
    for (int at = 0; at < kFloodEvents; ++at) send_one(at);
    const auto after = Lists(model);
    EXPECT_FALSE(Holds(after[0], kObscure));
    EXPECT_LE(ListsHolding(model, kObscure), obscure_before + 1);
    EXPECT_EQ(after[0][0], kCraze);
    EXPECT_GT(ListsHolding(model, kCraze), 0.95 * kFloodedShape.m);
    double kept = 0;
    for (size_t at = 0; at < before.size(); ++at) {
      for (const int64_t item : before[at]) kept += Holds(after[at], item) ? 1 : 0;
    }
    return kept / (10.0 * static_cast<double>(before.size()));
  }

  Model model = NewRanking();
  Traffic traffic;
};

TEST_F(Flood, OfClicksOnOneItem) {
  EXPECT_GT(ExpectLittleHarm([&](int) { Click(model, kFlooder, kObscure); }), 0.97);
}

TEST_F(Flood, OfTheHeaviestWeights) {
  EXPECT_GT(ExpectLittleHarm([&](int) { Click(model, kFlooder, kObscure, kMaxMagnitude); }), 0.97);
}

TEST_F(Flood, ThatPairsAnItemWithAPopularOne) {
  EXPECT_GT(ExpectLittleHarm([&](int at) { Click(model, kFlooder, at % 2 == 0 ? 0 : kObscure); }),
            0.9);
}

TEST_F(Flood, ThatCrawlsTheCatalogue) {
  EXPECT_GT(ExpectLittleHarm([&](int at) { Click(model, kFlooder, at * 13 % kFloodedShape.n); }),
            0.75);
}

TEST_F(Flood, OfPassesAndDislikes) {
  EXPECT_GT(ExpectLittleHarm([&](int at) { Click(model, kFlooder, kCraze, -(at % 2)); }), 0.99);
}

TEST_F(Flood, ThatTakesEachClickBackWithADislike) {
  EXPECT_GT(
      ExpectLittleHarm([&](int at) { Click(model, kFlooder, kObscure, at % 2 == 0 ? 1 : -1); }),
      0.97);
}

TEST_F(Flood, ThatTakesEachPassBackWithAClick) {
  EXPECT_GT(ExpectLittleHarm([&](int at) { Click(model, kFlooder, kCraze, at % 2); }), 0.97);
}

TEST_F(Flood, ThatOutrunsAShortHistory) {
  for (const double value : {1, 0}) {
    model = NewRanking({.history_length = 3});
    Traffic().Send(model, 15'000);
    const int64_t target = value > 0 ? kObscure : kCraze;
    EXPECT_GT(ExpectLittleHarm([&](int at) {
                Click(model, kFlooder, at % 4 == 0 ? target : 900 + at % 4, value);
              }),
              0.85);
  }
}

TEST_F(Flood, AmongOrdinaryTraffic) {
  Model calm = Must(DecodeSnapshot(EncodeSnapshot(model)));
  Traffic(traffic).Send(calm, kFloodEvents);
  for (int at = 0; at < kFloodEvents; ++at) {
    traffic.Send(model, 1);
    Click(model, kFlooder, kObscure, kMaxMagnitude);
  }
  EXPECT_LE(ListsHolding(model, kObscure), ListsHolding(calm, kObscure) + 1);
  EXPECT_FALSE(Holds(ListOf(model, {}), kObscure));
  EXPECT_EQ(ListOf(model, {})[0], ListOf(calm, {})[0]);
}

TEST(RankingWeights, AreCapped) {
  const auto after = [](double weight) {
    Model model = NewRanking();
    for (Event& event : ClickStream(kFloodedShape, 1).Next(500)) {
      event.value = weight;
      Must(model.Learn(event));
    }
    return Fingerprint(model);
  };
  EXPECT_EQ(after(kMaxMagnitude), after(kMaxEngagementWeight));
  EXPECT_NE(after(kMaxEngagementWeight - 1), after(kMaxEngagementWeight));
}

TEST(RankingState, StopsGrowingOnceListsAndHistoriesAreFull) {
  Model model = NewRanking({.history_length = 50});
  Random random(3);
  const auto send = [&](int count) {
    for (int at = 0; at < count; ++at) {
      Click(model, random.Below(20), random.Below(400), at % 4 == 0 ? 0 : 1);
    }
    return model.MemoryBytes();
  };
  const auto full = static_cast<double>(send(75'000));
  EXPECT_NEAR(static_cast<double>(send(15'000)), full, 0.001 * full);
  EXPECT_EQ(ListOf(model, {.user = 0, .count = 1000, .exclude_seen = true}).size(), 400 - 50);
}

}  // namespace
}  // namespace oteg
