// What a ranking model learns, each on a stream that has that one pattern and no other.
#include <hwy/targets.h>

#include <cmath>

#include "base/portable_math.h"
#include "oteg/snapshot.h"
#include "support/ranking.h"

namespace oteg {
namespace {

constexpr int64_t kUsers = 200;
constexpr int64_t kItems = 200;
constexpr int kEvents = 12'000;

// The share of the last 2,000 clicks that were among the top `count` just before.
// `next(user, slice, step)` gives each click's item.
template <typename Next>
double HitRate(int64_t count, int64_t slices, const Next& next) {
  constexpr int kTests = 2000;
  Model model = NewRanking({.d = slices});
  Random random(1);
  int hits = 0;
  for (int step = 0; step < kEvents; ++step) {
    const int64_t user = random.Below(kUsers);
    const int64_t slice = random.Below(slices);
    const int64_t item = next(user, slice, step);
    if (step >= kEvents - kTests) hits += Holds(ListOf(model, {user, slice, count}), item) ? 1 : 0;
    Click(model, user, item, {}, slice);
  }
  return static_cast<double>(hits) / kTests;
}

// Every item is as popular as any other, and comes before one as often as after it.
TEST(RankingLearns, Order) {
  Random random(2);
  std::vector<int64_t> last(kUsers);
  for (int64_t& item : last) item = random.Below(kItems);
  const auto next = [&](int64_t user, int64_t, int) {
    return last[user] = random.Uniform() < 0.8 ? (last[user] + 7) % kItems : random.Below(kItems);
  };
  EXPECT_GT(HitRate(1, 1, next), 0.75);
}

TEST(RankingLearns, RepeatsWhereUsersRepeat) {
  Random random(3);
  std::vector<std::array<int64_t, 3>> favourites(kUsers);
  for (auto& three : favourites) std::ranges::generate(three, [&] { return random.Below(2000); });
  const auto next = [&](int64_t user, int64_t, int) {
    return random.Uniform() < 0.7 ? favourites[user][random.Below(3)] : random.Below(2000);
  };
  EXPECT_GT(HitRate(3, 1, next), 0.63);
}

TEST(RankingLearns, NotToRepeatWhereUsersDoNot) {
  Model model = NewRanking();
  Random random(4);
  for (int64_t user = 0; user < 2000; ++user) {
    for (int64_t at = 0, first = random.Below(20); at < 5; ++at) {
      Click(model, user, (first + 4 * at + random.Below(4)) % 20);
    }
  }
  for (const int64_t item : ListOf(model, {.count = 10, .recent = {3, 8, 13}})) {
    EXPECT_TRUE(item != 3 && item != 8 && item != 13);
  }
}

TEST(RankingLearns, ATrend) {
  Random random(5);
  const auto next = [&](int64_t, int64_t, int step) -> int64_t {
    return random.Uniform() < 0.5 ? step / 250 * 37 % kItems : random.Below(kItems);
  };
  EXPECT_GT(HitRate(1, 1, next), 0.43);
}

TEST(RankingLearns, WhatEveryonePrefersInASlice) {
  Random random(6);
  const auto next = [&](int64_t, int64_t slice, int) { return 10 * slice + random.Below(10); };
  EXPECT_GT(HitRate(10, 7, next), 0.97);
}

// Half of the users want the first ten items in slice 0 and the next ten in slice 1, and the others
// the reverse. Without the slice, or without the user, half of the clicks would be hits.
TEST(RankingLearns, WhatEachUserPrefersInASlice) {
  Random random(7);
  const auto next = [&](int64_t user, int64_t slice, int) {
    return 10 * ((user + slice) % 2) + random.Below(10);
  };
  EXPECT_GT(HitRate(10, 2, next), 0.97);
}

// The mean score of the even items of the first twenty, less that of the odd, for a new user.
double LeadOfEvenItems(const Model& model) {
  double lead = 0;
  for (int64_t item = 0; item < 20; ++item) {
    lead += (item % 2 == 0 ? 0.1 : -0.1) * ScoreOf(model, 1'000'000, item);
  }
  return lead;
}

TEST(RankingLearns, AHeavierWeight) {
  const auto lead_with = [](double weight) {
    Model model = NewRanking();
    Random random(8);
    for (int step = 0; step < kEvents; ++step) {
      const int64_t item = random.Below(20);
      Click(model, random.Below(4000), item, item % 2 == 0 ? weight : 1);
    }
    return LeadOfEvenItems(model);
  };
  EXPECT_NEAR(lead_with(1), 0, 0.1);
  EXPECT_NEAR(lead_with(4), std::log(4), 0.35);
}

TEST(RankingLearns, AnIgnoredImpression) {
  Model model = NewRanking();
  Random random(9);
  for (int step = 0; step < kEvents; ++step) {
    Click(model, random.Below(4000), random.Below(20));
    Click(model, random.Below(4000), 1 + 2 * random.Below(10), 0);
  }
  EXPECT_GT(LeadOfEvenItems(model), 0.5);

  // One user's own passes count for more, and do not make the item seen.
  const int64_t favourite = ListOf(model, {5000, 0, 1})[0];
  const double before = ScoreOf(model, 5000, favourite);
  for (int pass = 0; pass < 5; ++pass) Click(model, 5000, favourite, 0);
  EXPECT_LT(ScoreOf(model, 5000, favourite), before - 1);
  EXPECT_NEAR(ScoreOf(model, 5001, favourite), before, 0.05);
  EXPECT_TRUE(Holds(ListOf(model, {.user = 5000, .count = 20, .exclude_seen = true}), favourite));
}

TEST(RankingLearns, NothingFromUniformNoise) {
  Random random(10);
  const double chance = 10.0 / kItems;
  const double deviation = std::sqrt(chance * (1 - chance) / 2000);
  EXPECT_NEAR(HitRate(10, 3, [&](int64_t, int64_t, int) { return random.Below(kItems); }), chance,
              3 * deviation);

  // Nor does its own measure see the answer.
  Model model = NewRanking();
  for (int step = 0; step < kEvents; ++step)
    Click(model, random.Below(kUsers), random.Below(kItems));
  const RankingQuality quality = *model.GetStatistics().recent_ranking;
  EXPECT_NEAR(quality.model.hit_rate, chance, 3 * deviation);
  EXPECT_NEAR(quality.trending.hit_rate, chance, 3 * deviation);
}

std::vector<Event> MixedEvents(size_t count, uint64_t seed) {
  std::vector<Event> events = WithKeys(ClickStream({60, 400, 3}, seed).Next(count));
  constexpr std::array kValues = {1.0, 1.0, 1.0, 1.0, 4.0, 0.3, 0.0, 0.0, -1.0};
  Random random(seed);
  for (Event& event : events) event.value = kValues[random.Below(kValues.size())];
  return events;
}

const ModelConfig kKeyed = {.d = 3, .loss = Loss::kRanking, .history_length = 30};

TEST(RankingReplay, NoPredictionDependsOnItsOwnOrALaterEvent) {
  const std::vector<Event> events = MixedEvents(3000, 1);
  const std::vector<double> in_one_batch = Play(kKeyed, events);
  Model model = Must(Model::Create(kKeyed));
  for (size_t at = 0; at < events.size(); ++at) {
    ASSERT_EQ(Must(model.Predict(events[at].cell)).value, in_one_batch[at]) << at;
    Must(model.Learn(events[at]));
  }
}

TEST(RankingReplay, NeitherReadsNorASnapshotChangeWhatFollows) {
  Model straight = Must(Model::Create(kKeyed));
  Model restored = Must(Model::Create(kKeyed));
  for (uint64_t round = 0; round < 4; ++round) {
    for (Model* model : {&straight, &restored}) {
      Must(model->Learn(MixedEvents(2500, round)));
      Must(model->ForgetUser(fmt::format("u{}", round)));
    }
    Must(restored.Recommend({.user = "u9", .slice = 1, .recent = {"m1", "m2"}, .explain = true}));
    restored = Must(DecodeSnapshot(EncodeSnapshot(restored)));
    EXPECT_EQ(restored.MemoryBytes(), straight.MemoryBytes());
  }
  EXPECT_EQ(Fingerprint(restored), Fingerprint(straight));
}

TEST(RankingReplay, Avx2AndAvx512GiveTheSameBitsAndOlderSetsTheSameQuality) {
  std::vector<uint64_t> fused;
  std::vector<double> hit_rates;
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    Model model = Must(Model::Create(kKeyed));
    Must(model.Learn(MixedEvents(4000, 2)));
    if (target <= HWY_AVX2) fused.push_back(Fingerprint(model));
    hit_rates.push_back(model.GetStatistics().recent_ranking->model.hit_rate);
  }
  hwy::SetSupportedTargetsForTest(0);
  for (const double hit_rate : hit_rates) EXPECT_NEAR(hit_rate, hit_rates[0], 0.02);
  if (fused.size() < 2) GTEST_SKIP() << "this CPU lacks AVX2 or AVX-512: no bits were compared";
  for (const uint64_t fingerprint : fused) EXPECT_EQ(fingerprint, fused[0]);
}

TEST(PortableMath, AgreesWithLibm) {
  Random random(11);
  for (int draw = 0; draw < 10'000; ++draw) {
    const auto x = static_cast<float>(random.Uniform(-60, 60));
    ASSERT_NEAR(Exp2(x) / std::exp2(x), 1, 5e-6) << x;
    ASSERT_NEAR(Log(std::exp(x)), x, 2e-5) << x;
  }
  EXPECT_EQ(Exp2(0), 1);
  EXPECT_EQ(Log(1), 0);
}

}  // namespace
}  // namespace oteg
