// Items and users, for every kind of model. tests/e2e/test_catalog_property.py mixes them all.
#include <map>
#include <set>

#include "oteg/limits.h"
#include "oteg/snapshot.h"
#include "support/ranking.h"

namespace oteg {
namespace {

constexpr Shape kCatalogShape = {6, 5, 3};

std::vector<Event> SmallValues(size_t count, uint64_t seed) {
  std::vector<Event> events = LowRankStream(kCatalogShape, count, seed);
  for (Event& event : events) event.value = std::tanh(*event.value);
  return events;
}

Model WithItems(int64_t count, ModelConfig config = {.loss = Loss::kRanking}) {
  config.ids = IdKind::kIndex;
  Model model = Must(Model::Create(config));
  for (int64_t item = 0; item < count; ++item) Must(model.SetItems(std::array{Item{item}}));
  return model;
}

TEST(SetItems, IsAllOrNothingAndNamesTheFault) {
  Model model = Must(Model::Create({.n = 2}));
  const uint64_t before = Fingerprint(model);
  const auto set = [&](const Item& item, ItemFields fields = {}) {
    return model.SetItems(std::array{Item{"a"}, Item{"b"}, item}, fields);
  };
  EXPECT_TRUE(Fails(set({7}), kInvalid, "items[2].j = 7"));
  EXPECT_TRUE(Fails(set({"c"}), Code::kResourceExhausted, "items[2].item = \"c\": is new"));
  EXPECT_TRUE(Fails(set({"a", {"x", ""}}), kInvalid, "items[2].tags[1]"));
  EXPECT_TRUE(Fails(set({"a", {"\xFF"}}), kInvalid, "UTF-8"));
  EXPECT_TRUE(Fails(set({"a", {std::string(kMaxTagBytes + 1, 'x')}}), kInvalid, "1 to 128 bytes"));
  EXPECT_TRUE(
      Fails(set({"a", std::vector<std::string>(kMaxTags + 1, "x")}), kInvalid, "65 entries"));
  EXPECT_TRUE(
      Fails(set({.id = "a", .expire_time = absl::InfiniteFuture()}), kInvalid, "expire_time"));
  EXPECT_TRUE(Fails(set({"a", {"x"}}, {.tags = false}), kInvalid, "tags is set"));
  const std::vector<Item> many(20'000, {"a", std::vector<std::string>(51, "x")});
  EXPECT_TRUE(Fails(model.SetItems(many), kInvalid, "1020000 tags in all"));
  EXPECT_EQ(Fingerprint(model), before);
  EXPECT_TRUE(Fails(model.GetItem("a"), Code::kNotFound, "item = \"a\""));
}

TEST(SetItems, ChangesOnlyTheFieldsNamed) {
  Model model = Must(Model::Create({}));
  const absl::Time time = absl::FromUnixMicros(1'700'000'000'123'456);
  Must(model.SetItems(std::array{Item{"a", {"y", "x", "y"}, false, time}}));
  Must(model.SetItems(std::array{Item{.id = "a", .hidden = true}}, {false, true, false}));
  const Item item = Must(model.GetItem("a"));
  EXPECT_EQ(item.tags, (std::vector<std::string>{"y", "x"}));
  EXPECT_TRUE(item.hidden && item.expire_time == time);
  Must(model.SetItems(std::array{Item{"a"}}));
  const Item plain = Must(model.GetItem("a"));
  EXPECT_TRUE(plain.tags.empty() && !plain.hidden && !plain.expire_time);
}

TEST(SetItems, ChangesNoPredictionOfAValueModel) {
  for (const ModelConfig& config : EveryEngine(kCatalogShape)) {
    const std::vector<Event> events = SmallValues(200, 1);
    const std::vector<double> expected = Play(config, events);
    Model model = Must(Model::Create(config));
    for (int64_t item = 0; item < kCatalogShape.n; ++item)
      Must(model.SetItems(std::array{Item{item, {"x"}}}));
    EXPECT_TRUE(Must(model.Predict({0, 0, 0})).unknown_item);
    for (size_t at = 0; at < events.size(); ++at) {
      ASSERT_NEAR(Must(model.Predict(events[at].cell)).value, expected[at], 1e-12);
      ASSERT_EQ(Must(model.Learn(events[at])).prediction, expected[at]);
    }
  }
}

TEST(ForgetItem, LeavesNothingForTheNextItemInItsSlot) {
  for (const ModelConfig& config : EveryEngine(kCatalogShape)) {
    Model model = Must(Model::Create(config));
    Must(model.Learn(SmallValues(300, 1)));
    const double other = ScoreOf(model, 1, 3);
    const double learnt = ScoreOf(model, 1, 2);
    Must(model.ForgetItem(2));
    const double unknown = ScoreOf(model, 1, 2);
    Must(model.SetItems(std::array{Item{2}}));
    EXPECT_NEAR(ScoreOf(model, 1, 2), unknown, 1e-12);
    EXPECT_GT(std::abs(learnt - unknown), 1e-3);
    EXPECT_NEAR(ScoreOf(model, 1, 3), other, 0.1);
  }
}

TEST(ForgetItem, KeepsEveryOtherPairEffect) {
  Model model = Must(Model::Create({.ids = IdKind::kIndex}));
  Must(model.Learn(LowRankStream({5, 400, 1}, 4000, 1)));
  std::vector<Cell> cells;
  for (int64_t item = 1; item < 400; item += 2) cells.push_back({item % 5, item});
  const std::vector<Prediction> before = Must(model.Predict(cells));
  for (int64_t item = 0; item < 400; item += 2) Must(model.ForgetItem(item));
  const std::vector<Prediction> after = Must(model.Predict(cells));
  for (size_t at = 0; at < cells.size(); ++at) ASSERT_EQ(after[at].value, before[at].value);
}

TEST(ForgetItem, MakesRoomUnderACapacityAndInMemory) {
  for (const Loss loss : {Loss::kSquared, Loss::kRanking}) {
    Model model = Must(Model::Create({.n = 100, .loss = loss, .history_length = 50}));
    int64_t early_bytes = 0;
    for (int item = 0; item < 3000; ++item) {
      Must(model.ForgetItem(std::to_string(item - 100)));
      Must(model.SetItems(std::array{Item{std::to_string(item), {fmt::format("tag{}", item)}}}));
      Must(model.Learn(Event{.cell = {"ann", std::to_string(item)}, .value = 1}));
      if (item % 501 == 500) model = Must(DecodeSnapshot(EncodeSnapshot(model)));
      if (item == 600) early_bytes = model.MemoryBytes();
    }
    EXPECT_LT(model.MemoryBytes(), 1.05 * early_bytes);
  }
}

TEST(MaxUsers, ForgetsTheIdlestEvenWithinABatch) {
  for (const Loss loss : {Loss::kSquared, Loss::kRanking}) {
    const ModelConfig config = {.m = 3, .loss = loss, .history_length = 9, .max_users = 3};
    std::vector<Event> events;
    for (const char* user : {"a", "b", "c", "a", "d", "b", "a", "e", "d"}) {
      events.push_back({.cell = {user, fmt::format("m{}", events.size())}, .value = 1});
    }
    Model singly = Must(Model::Create(config));
    for (const Event& event : events) Must(singly.Learn(event));
    Model batched = Must(Model::Create(config));
    Must(batched.Learn(std::span(events).first(3)));
    Must(batched.Learn(std::span(events).subspan(3)));
    EXPECT_EQ(Fingerprint(batched), Fingerprint(singly));
    std::map<std::string, int64_t> seen;
    for (const User& user : Must(batched.ListUsers()).entries) seen[TextOf(user.id)] = user.seen;
    EXPECT_EQ(seen, (std::map<std::string, int64_t>{{"a", 3}, {"d", 1}, {"e", 1}}));
  }
  EXPECT_TRUE(Fails(Model::Create({.m = 3, .max_users = 4}), kInvalid, "max_users = 4"));
}

TEST(Paging, HoldsAcrossAnExpiryAndRefusesAnotherQuery) {
  Model model = WithItems(30, {.d = 2});
  const absl::Time noon = absl::FromUnixSeconds(1'700'000'000);
  Must(model.SetItems(std::array{Item{2, {}, false, noon}, Item{12, {}, false, noon}}));
  RecommendQuery query = {.user = 0, .slice = 0, .now = noon - absl::Microseconds(1)};
  const Recommendation first = Must(model.Recommend(query));
  EXPECT_TRUE(Holds(IndicesOf(first), 2));
  query.now = noon;
  EXPECT_FALSE(Holds(ListOf(model, query), 2));
  query.page_token = first.next_page_token;
  query.count = 4;
  EXPECT_EQ(ListOf(model, query), (std::vector<int64_t>{10, 11, 13, 14}));

  query.excluded = {1};
  EXPECT_TRUE(Fails(model.Recommend(query), kInvalid, "belongs to another query"));
  for (const char* token : {"x", "0", "00", "0000000001010100ff"}) {
    query.page_token = token;
    EXPECT_TRUE(Fails(model.Recommend(query), kInvalid, "page_token"));
  }
}

TEST(Paging, GoesThroughEveryTierOfARankingModel) {
  Model model = WithItems(2500);
  Must(model.Learn(ClickStream({50, 2000, 1}, 1).Next(3000)));
  RecommendQuery query = {.user = 1, .count = 97, .explore = 0.3};
  std::multiset<int64_t> items;
  do {
    const Recommendation page = Must(model.Recommend(query));
    for (const int64_t item : IndicesOf(page)) items.insert(item);
    query.page_token = page.next_page_token;
    query.count += 13;
  } while (!query.page_token.empty());
  EXPECT_EQ(items.size(), 2500);
  EXPECT_EQ(std::set(items.begin(), items.end()).size(), 2500);
}

TEST(Exploration, IsNotStarvedByUnnamedIndicesNorByOneUsersImpressions) {
  Model model = WithItems(45, {.n = 5000, .loss = Loss::kRanking});
  for (int64_t at = 0; at < 800; ++at) Click(model, at % 7, at % 40);
  for (int at = 0; at < 1000; ++at) Click(model, 99, 44, 0);
  const auto explored = [&](const std::vector<Id>& candidates) {
    std::set<int64_t> items;
    for (uint64_t seed = 0; seed < 200; ++seed) {
      const RecommendQuery query = {
          .user = 1, .count = 3, .candidates = candidates, .explore = 0.3, .explore_seed = seed};
      for (const int64_t item : ListOf(model, query)) items.insert(item);
    }
    return items;
  };
  EXPECT_TRUE(std::ranges::includes(explored({}), std::set{40, 41, 42, 43}));
  std::vector<Id> real;
  for (int64_t item = 0; item < 45; ++item) real.emplace_back(item);
  EXPECT_TRUE(explored(real).contains(44));
}

TEST(Exploration, DrawsFromTheSeldomShownWithTheProbabilityThatItGives) {
  for (const Loss loss : {Loss::kSquared, Loss::kRanking}) {
    Model model = WithItems(70, {.loss = loss});
    for (int64_t at = 0; at < 600; ++at) Click(model, at % 7, at % 30, at % 30 + 1);
    Must(model.SetItems(std::array{Item{69, {}, true}, Item{68, {"adult"}}}));
    const uint64_t before = Fingerprint(model);
    RecommendQuery query = {
        .user = 1, .excluded = {67}, .filter = {.none = {"adult"}}, .explore = 0.25};
    RecommendQuery plain = query;
    plain.explore = 0;
    const auto pool = static_cast<double>(
        37 - std::ranges::count_if(ListOf(model, plain), [](int64_t item) { return item >= 30; }));
    std::map<int64_t, double> shares;
    std::set<double> probabilities;
    constexpr int kDraws = 4000;
    for (; query.explore_seed < kDraws; ++query.explore_seed) {
      const Recommendation list = Must(model.Recommend(query));
      ASSERT_TRUE(list.items.size() == 10 && !list.items[0].explored);
      for (const ScoredItem& scored : list.items) {
        if (!scored.explored) continue;
        shares[std::get<int64_t>(scored.item)] += 1.0 / kDraws;
        probabilities.insert(scored.probability);
        ASSERT_EQ(scored.value, Must(model.Predict({1, scored.item})).value);
      }
    }
    EXPECT_EQ(probabilities, std::set{2.5 / pool});
    EXPECT_EQ(shares.size(), pool);
    for (const auto& [item, share] : shares) {
      EXPECT_TRUE(item >= 30 && item < 67) << item;
      EXPECT_NEAR(share, 2.5 / pool, 0.02);
    }
    EXPECT_EQ(ListOf(model, query), ListOf(model, query));
    EXPECT_EQ(Fingerprint(model), before);
    for (const double share : {-0.1, 1.1, double{NAN}}) {
      EXPECT_TRUE(Fails(model.Recommend({.user = 1, .explore = share}), kInvalid, "explore = "));
    }
  }
}

}  // namespace
}  // namespace oteg
