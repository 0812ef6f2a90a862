// Aliases with arms: who gets which, that each write reaches all, and what the verdict is worth.
#include <cmath>

#include "results/lift.h"
#include "support/memory_registry.h"

namespace oteg {
namespace {

// Thirty days, with a look after each. Users come back, some far more than others, and each has a
// liking of their own for clicking. Returns the first winner to be named.
std::optional<size_t> FirstWinner(uint32_t seed, int64_t users, double share, double lift,
                                  bool on_money = false) {
  Random random(seed);
  const auto edge = static_cast<uint32_t>(share * kUserBuckets);
  std::vector<BucketTotals> buckets(kUserBuckets);
  const std::span<const BucketTotals> all = buckets;
  std::vector<double> rates(users);
  for (double& rate : rates) rate = 0.1 * std::exp(0.7 * random.Normal());
  for (int day = 0; day < 30; ++day) {
    for (int64_t visit = 0; visit < users / 15; ++visit) {
      const auto user =
          static_cast<int64_t>(static_cast<double>(users) * std::pow(random.Uniform(), 2));
      const uint32_t bucket = BucketOf(seed, user);
      for (int64_t lists = 1 + user % 5; lists > 0; --lists) {
        buckets[bucket].lists += 1;
        if (random.Uniform() >= rates[user] * (bucket < edge ? 1 : 1 + lift)) continue;
        buckets[bucket].clicks += 1;
        if (on_money) buckets[bucket].amount += std::exp(1.5 * random.Normal());
      }
    }
    const ExperimentResults results =
        CompareArms({{{"a"}, all.first(edge)}, {{"b"}, all.subspan(edge)}});
    if (const auto winner = on_money ? results.amount_winner : results.click_winner) return winner;
  }
  return std::nullopt;
}

TEST(Verdict, OfEqualArmsSeldomNamesAWinnerAtAnyLook) {
  for (const auto& [share, on_money] : {std::pair(0.5, false), {0.98, false}, {0.9, true}}) {
    int winners = 0;
    for (uint32_t seed = 0; seed < 200; ++seed)
      winners += FirstWinner(seed, 6000, share, 0, on_money) ? 1 : 0;
    RecordProperty(fmt::format("winners_at_{}", share), winners);
    EXPECT_LE(winners, 16) << share;
  }
}

TEST(Verdict, FindsALiftOfATenth) {
  std::array<int, 3> winners{};
  for (uint32_t seed = 0; seed < 200; ++seed)
    ++winners[FirstWinner(seed, 60'000, 0.5, 0.1).value_or(2)];
  RecordProperty("right_winners", winners[1]);
  EXPECT_GE(winners[1], 160);
  EXPECT_EQ(winners[0], 0);
}

TEST(Verdict, SaysItInWordsEvenOfAnArmWithNoClicks) {
  const std::vector<BucketTotals> none(1000, {10, 0});
  std::vector<BucketTotals> some = none;
  for (size_t at = 0; at < some.size(); ++at) some[at].clicks = static_cast<double>(at % 3);
  EXPECT_EQ(CompareArms({{{"a"}, none}, {{"b"}, none}}).verdict,
            "On clicks, there is no winner yet: there is too little to go by.");
  EXPECT_TRUE(CompareArms({{{"a"}, some}, {{"b"}, none}})
                  .verdict.starts_with(
                      "On clicks, the winner is a: b has -100.0% clicks per list against a"));
  const ExperimentResults three =
      CompareArms({{{"a"}, some}, {{"b"}, some}, {{"a", 0.1, true}, none}});
  EXPECT_TRUE(three.arms[0].arm.best_sellers && !three.click_winner);
  EXPECT_GT(three.arms[2].click_lift.value_or(Lift()).interval.low, 5);
  EXPECT_NE(three.verdict.find("has over +1000% clicks"), std::string::npos) << three.verdict;
}

class Arms : public testing::Test {
 protected:
  void SetUp() override {
    for (const char* name : {"a", "b", "c"})
      Must(registry->Create(name, {.ids = IdKind::kIndex, .loss = Loss::kRanking}));
  }

  static std::vector<Event> Numbered(int64_t number) {
    return {{.cell = {number % 7, number % 5}, .request_id = std::to_string(number)}};
  }

  MemoryFileSystem disk;
  std::unique_ptr<Registry> registry = Must(Registry::Open(OptionsOn(disk)));
};

TEST_F(Arms, UsersKeepTheirArmsAsAShareGrowsAndAShadowStartsNoNewExperiment) {
  const auto users_of_b = [&] {
    std::vector<int64_t> users;
    for (int64_t user = 0; user < 2000; ++user) {
      if (Must(registry->RouteFor("shop", user)).model == "b") users.push_back(user);
    }
    return users;
  };
  const Split first = Must(registry->SetArms("shop", {{"a", 0.9}, {"b", 0.1}}));
  const std::vector<int64_t> few = users_of_b();
  EXPECT_NEAR(few.size(), 200, 40);
  EXPECT_EQ(Must(registry->SetArms("shop", {{"a", 0.9}, {"c", 0}, {"b", 0.1}})).start_time,
            first.start_time);
  EXPECT_EQ(users_of_b(), few);
  EXPECT_GT(Must(registry->SetArms("shop", {{"a", 0.5}, {"b", 0.5}})).start_time, first.start_time);
  registry.reset();
  registry = Must(Registry::Open(OptionsOn(disk)));
  EXPECT_TRUE(std::ranges::includes(users_of_b(), few));
  EXPECT_NEAR(users_of_b().size(), 1000, 70);
  EXPECT_TRUE(Fails(registry->Delete("b"), Code::kFailedPrecondition, "its alias"));
}

TEST_F(Arms, GetTheMoneyOfTheirGuestsWhoLogInToPay) {
  Must(registry->SetArms("shop", {{"a", 0.5}, {"b", 0.5}}));
  Must(registry->Feedback("shop", Numbered(0)));
  double spent = 0;
  for (int64_t guest = 100; guest < 200; ++guest) {
    const Route route = Must(registry->RouteFor("shop", guest));
    ListReport report;
    Must(registry->Read(route.model, [&](const Model& model, uint64_t /*revision*/) {
      report = ReportOf(
          Must(model.Recommend({.user = guest, .placement = "home", .origin = route.origin})),
          guest);
      return absl::OkStatus();
    }));
    Must(registry->ReportLists("shop", {report}));
    const int64_t account = guest + 1000;
    if (guest % 2 == 0) Must(registry->Feedback("shop", {{.cell = {account, 0}}}));
    Must(registry->MergeUsers("shop", guest, account));
    if (route.model != "b") continue;
    for (const double amount : {10, -4})
      Must(registry->Feedback("shop", {{.cell = {account, 0}, .amount = amount}}));
    spent += 6;
  }
  const std::vector<ArmResults> arms =
      Must(registry->GetResults("shop", {})).experiment.value_or(ExperimentResults()).arms;
  EXPECT_EQ(arms.at(0).amount, 0);
  EXPECT_EQ(arms.at(1).amount, spent);
}

TEST_F(Arms, ThatMakeNoSenseAreRefused) {
  Must(registry->Create("keys", {.loss = Loss::kRanking}));
  Must(registry->Create("values", {.ids = IdKind::kIndex}));
  for (const auto& [arms, text] : std::vector<std::pair<std::vector<Arm>, std::string>>{
           {{}, "arms has 0"},
           {std::vector<Arm>(9, {"a", 1.0 / 9}), "arms has 9"},
           {{{"a", 0.5}, {"b", 0.4}}, "come to 0.9"},
           {{{"a", 0}, {"b", 1}}, "arms[0].share"},
           {{{"a", 0.999}, {"b", 0.001}}, "arms[1].share"},
           {{{"a", 1}, {"b", NAN}}, "arms[1].share"},
           {{{"a", 1}, {"keys", 0}}, "another kind of id"},
           {{{"a", 0.5}, {"values", 0.5, true}}, "needs a ranking model"}}) {
    EXPECT_TRUE(Fails(registry->SetArms("shop", arms), kInvalid, text));
  }
  EXPECT_TRUE(
      Fails(registry->SetArms("shop", {{"a", 1}, {"absent", 0}}), Code::kNotFound, "absent"));
  for (size_t at = 0; at < kMaxExperiments; ++at)
    Must(registry->SetArms(std::to_string(at), {{"a", 0.5}, {"b", 0.5}}));
  EXPECT_TRUE(Fails(registry->SetArms("shop", {{"c", 0.5}, {"b", 0.5}}), Code::kResourceExhausted,
                    "8 experiments"));
}

TEST_F(Arms, WhatOneWouldRefuseNoneIsGiven) {
  Must(registry->Create("small", {.m = 3, .n = 9, .loss = Loss::kRanking}));
  Must(registry->SetArms("shop", {{"a", 1}, {"small", 0}, {"b", 0}}));
  EXPECT_TRUE(
      Fails(registry->Feedback("shop", Numbered(6)), kInvalid, "arm small: event.cell.i = 6"));
  for (const ModelInfo& info : registry->List()) EXPECT_EQ(info.step, 0);
}

// The disk fails at each of a write's operations in turn, and the power then goes.
TEST_F(Arms, EachHaveEveryWriteOnceAfterACrashAndARetry) {
  Must(registry->SetArms("shop", {{"a", 0.5}, {"b", 0.5}, {"c", 0}}));
  Must(registry->Feedback("shop", Numbered(0)));
  int uneven = 0;
  for (int failing = 0;; ++failing) {
    const std::unique_ptr<MemoryFileSystem> own = disk.After(MemoryFileSystem::Crash::kKeepAll);
    std::unique_ptr<Registry> doomed = Must(Registry::Open(OptionsOn(*own)));
    int operations = 0;
    own->SetHook([&](std::string_view, const std::string&) {
      return operations++ >= failing ? absl::UnavailableError("no power") : absl::OkStatus();
    });
    if (doomed->Feedback("shop", Numbered(1)).ok()) break;
    const std::unique_ptr<MemoryFileSystem> left = own->After(MemoryFileSystem::Crash::kDropAll);
    const std::unique_ptr<Registry> again = Must(Registry::Open(OptionsOn(*left)));
    uneven += Must(again->Get("a")).step != Must(again->Get("c")).step ? 1 : 0;
    EXPECT_EQ(Must(again->Feedback("shop", Numbered(1))).results[0].step, 2);
    for (const char* name : {"b", "c"})
      EXPECT_EQ(Must(Fingerprint(*again, name)), Must(Fingerprint(*again, "a"))) << failing;
  }
  EXPECT_GT(uneven, 0);
}

}  // namespace
}  // namespace oteg
