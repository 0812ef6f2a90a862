// Merging users, lifting dislikes, exporting a user, and an item's audience.
#include "support/lists.h"

namespace oteg {
namespace {

using HeldEntry =
    std::tuple<Id, Reaction, double, std::optional<absl::Time>, std::map<std::string, absl::Time>>;

std::vector<HeldEntry> HeldOf(const Model& model, int64_t user) {
  std::vector<HeldEntry> held;
  for (const HistoryEntry& entry : Must(model.GetUser(user, {1000})).history.entries)
    held.emplace_back(entry.item, entry.reaction, entry.weight, entry.time, entry.type_times);
  return held;
}

Model TrainedShop(ModelConfig config = {}) {
  Model model = NewRanking(std::move(config));
  Must(model.Learn(ClickStream({200, 300, 1}, 1).Next(4000)));
  return model;
}

TEST(Accounts, AMergedHistoryIsWhatOneUserWouldHaveHad) {
  constexpr int64_t kVisitor = 1000;
  constexpr int64_t kAccount = 1001;
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Model merged = NewRanking();
    Model single = NewRanking();
    Random random(seed);
    for (int at = 0; at < 60; ++at) {
      Event event = {.cell = {kAccount, random.Below(25)},
                     .value = 2 + random.Below(3),
                     .time = kSomeDay + at * absl::Minutes(1),
                     .type = std::array{"view", "buy", ""}[random.Below(3)]};
      Must(single.Learn(event));
      if (random.Below(2) == 0) event.cell.user = kVisitor;
      Must(merged.Learn(event));
    }
    Must(merged.MergeUsers(kVisitor, kAccount));
    EXPECT_EQ(HeldOf(CopyOf(merged), kAccount), HeldOf(single, kAccount));
    EXPECT_FALSE(Must(merged.Knows(kVisitor)));
  }
}

TEST(Accounts, AMergeCountsNothingAgainAndARepeatChangesNothing) {
  Model model = TrainedShop();
  const auto scores = [&] {
    std::vector<double> all;
    for (int64_t item = 0; item < 300; ++item)
      all.insert(all.end(), {ScoreOf(model, 9, item), ScoreOf(model, 5000, item)});
    return all;
  };
  const std::vector<double> before = scores();
  const std::vector<int64_t> own = ListOf(model, {.user = 3});
  Must(model.MergeUsers(1, 2));
  Must(model.MergeUsers(3, 7000));
  EXPECT_EQ(scores(), before);
  EXPECT_EQ(ListOf(model, {.user = 7000}), own);
  EXPECT_EQ(model.step(), 4000);
  const uint64_t merged = Fingerprint(model);
  Must(model.MergeUsers(1, 2));
  Must(model.MergeUsers(2, 2));
  EXPECT_EQ(Fingerprint(model), merged);
  EXPECT_EQ(CopyOf(model).MemoryBytes(), model.MemoryBytes());
}

TEST(Accounts, AMergeKeepsTagsTheLaterReactionAndAPurchasesList) {
  Model model = TrainedShop({.history_length = 50, .max_users = 300});
  const auto tell = [&](int64_t user, int64_t item, double value, int minute) {
    Must(model.Learn(
        Event{.cell = {user, item}, .value = value, .time = kSomeDay + absl::Minutes(minute)}));
  };
  Must(model.SetUsers(
      std::vector<User>{{.id = 500, .tags = {"a", "b"}}, {.id = 501, .tags = {"b", "c"}}}));
  tell(501, 1, -1, 0);
  tell(501, 2, 1, 1);
  tell(500, 1, 1, 2);
  tell(500, 2, -1, 3);
  const ListReport shown =
      ListAt(model, "home", {.user = 500, .excluded = {1}, .time = kSomeDay + absl::Minutes(4)});
  Show(model, shown);
  Must(model.Learn(ClickIn(shown, 2)));
  Must(model.MergeUsers(500, 501));
  const UserExport all = Must(model.ExportUser(501));
  EXPECT_EQ(all.user.tags, std::vector<std::string>({"b", "c", "a"}));
  EXPECT_EQ(std::tuple(all.user.seen, all.user.passed, all.user.disliked), std::tuple(2, 9, 1));
  EXPECT_EQ(all.history.entries[0].item, Id(1));
  EXPECT_EQ(all.history.entries.back().reaction, Reaction::kShown);
  ASSERT_EQ(all.recent_events.size(), 1);
  EXPECT_EQ(std::tuple(all.recent_events[0].item, all.recent_events[0].time,
                       all.recent_events[0].placement),
            std::tuple(shown.items[2], *shown.time, "home"));
  EXPECT_TRUE(all.factors.empty());  // Too few events for a row of the tensor.
  Must(model.Learn(
      Event{.cell = {501, shown.items[2]}, .time = kSomeDay + absl::Hours(1), .amount = 7}));
  EXPECT_EQ(ResultsAt(model, "home").total.outcomes.amount, 7);
}

TEST(Accounts, FromABackfillAreForgottenBeforeThoseOfToday) {
  Model model = NewRanking({.max_users = 6});
  for (int64_t user = 0; user < 30; ++user) {
    const absl::Time time = kSomeDay - absl::Hours(user < 5 ? 0 : 400 * 24);
    for (const int64_t item : {1, 2}) Must(model.Learn(Event{.cell = {user, item}, .time = time}));
  }
  for (int64_t user = 0; user < 5; ++user) EXPECT_TRUE(Must(model.Knows(user))) << user;
}

TEST(Accounts, OfADislikeAndAnEngagementTheLaterHoldsInWhateverOrderTheyArrive) {
  for (const bool dislike_arrives_first : {false, true}) {
    for (const int seconds_after_dislike : {-5, 5}) {
      Model model = NewRanking();
      std::vector<Event> events = {
          {.cell = {1, 2}, .time = kSomeDay + absl::Seconds(seconds_after_dislike)},
          {.cell = {1, 2}, .value = -1, .time = kSomeDay}};
      if (dislike_arrives_first) std::swap(events[0], events[1]);
      Must(model.Learn(events));
      EXPECT_EQ(Holds(ListOf(model, {.user = 1}), 2), seconds_after_dislike > 0);
    }
  }
}

TEST(Accounts, ACallLiftsSomeDislikesOrAll) {
  Model model = NewRanking();
  for (const int64_t item : {1, 2, 3}) Click(model, 0, item, -1);
  Must(model.ClearDislikes(0, {2, 99}));
  EXPECT_EQ(ListOf(model, {.user = 0}), std::vector<int64_t>({2}));
  Must(model.ClearDislikes(0, {}));
  Must(model.ClearDislikes(77, {}));
  EXPECT_EQ(ListOf(model, {.user = 0}).size(), 3);
}

TEST(Accounts, DislikesAndClicksInTurnDoNotCountAsManyUsers) {
  Model model = TrainedShop();
  const auto lists_with_it = [&] {
    int count = 0;
    for (int64_t user = 1; user < 200; ++user)
      count += Holds(ListOf(model, {.user = user}), 299) ? 1 : 0;
    return count;
  };
  const int before = lists_with_it();
  for (int turn = 0; turn < 2000; ++turn) Click(model, 0, 299, turn % 2 == 0 ? -1 : 10);
  EXPECT_LE(lists_with_it(), before + 1);
}

TEST(TensorRows, ComeWithTheEventsToFitThemAndAreUsedAgain) {
  Model model = Must(Model::Create({.d = 7, .ids = IdKind::kIndex, .loss = Loss::kRanking}));
  const auto factors_after = [&](int64_t user, int64_t clicks) {
    for (int64_t item = 0; item < clicks; ++item) Must(model.Learn(Event{{user, item, 0}}));
    return Must(model.ExportUser(user)).factors.size();
  };
  EXPECT_EQ(factors_after(0, 23), 0);
  EXPECT_GT(factors_after(1, 24), 0);
  EXPECT_GT(factors_after(0, 1), 0);
  Must(model.ForgetUser(1));
  Model restored = Must(DecodeSnapshot(EncodeSnapshot(model)));
  std::swap(model, restored);
  EXPECT_GT(factors_after(2, 30), 0);
  std::swap(model, restored);
  factors_after(2, 30);
  EXPECT_EQ(Fingerprint(model), Fingerprint(restored));
}

TEST(UserIds, OfEveryLengthAreKeptWhole) {
  Model model = Must(Model::Create({.loss = Loss::kRanking}));
  const std::array lengths = {1, 14, 15, 16, 17, 255, 1024};
  for (const int length : lengths) Must(model.Learn(Event{{std::string(length, 'u'), "tea"}}));
  Must(model.ForgetUser(std::string(16, 'u')));
  model = Must(DecodeSnapshot(EncodeSnapshot(model)));
  for (const int length : lengths) {
    const std::string user(length, 'u');
    EXPECT_EQ(Must(model.Knows(user)), length != 16);
    EXPECT_EQ(std::ranges::count(model.Labels().users, Id(user)), length != 16);
  }
}

}  // namespace
}  // namespace oteg
