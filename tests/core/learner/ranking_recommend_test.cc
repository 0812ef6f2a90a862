// The contract of a ranking model's config, feedback and lists.
#include <cmath>
#include <set>

#include "oteg/limits.h"
#include "support/ranking.h"

namespace oteg {
namespace {

constexpr Code kInvalid = Code::kInvalidArgument;
constexpr Shape kShape = {100, 3000, 2};

class Lists : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    model = new Model(NewRanking({.d = 2}));
    for (int64_t item = 0; item < kShape.n; ++item) Click(*model, 1000 + item, item);
    Must(model->Learn(ClickStream(kShape, 1).Next(10'000)));
  }
  static void TearDownTestSuite() { delete model; }

  static inline Model* model = nullptr;
};

std::vector<Id> Range(int64_t first, int64_t end) {
  std::vector<Id> items;
  for (int64_t item = first; item < end; ++item) items.emplace_back(item);
  return items;
}

TEST_F(Lists, HavePredictsValuesBestFirst) {
  for (const int64_t user : {3, 999'999}) {
    for (const int64_t count : {10, 2000}) {
      double last = INFINITY;
      for (const ScoredItem& scored : Must(model->Recommend({user, 1, count})).items) {
        ASSERT_EQ(scored.value, Must(model->Predict({user, scored.item, 1})).value);
        ASSERT_LE(scored.value, std::exchange(last, scored.value));
      }
    }
  }
}

TEST_F(Lists, FromTheCandidatesNearlyEqualThoseFromEveryItem) {
  int found = 0;
  for (int64_t user = 0; user < kShape.m; ++user) {
    const std::vector<int64_t> quick = ListOf(*model, {user, 0});
    for (const int64_t item : ListOf(*model, {user, 0, 10, Range(0, kShape.n)})) {
      found += Holds(quick, item) ? 1 : 0;
    }
  }
  EXPECT_GE(found, 0.98 * 10 * kShape.m);
}

TEST_F(Lists, ScoreExactlyTheCandidates) {
  const Recommendation list =
      Must(model->Recommend({5, 0, 10, {2999, 1, 77'777, 1, 1500}, {1500}}));
  const std::vector<int64_t> items = IndicesOf(list);
  EXPECT_EQ(std::multiset(items.begin(), items.end()), (std::multiset<int64_t>{1, 2999, 77'777}));
  for (const ScoredItem& scored : list.items) {
    EXPECT_EQ(scored.value, Must(model->Predict({5, scored.item, 0})).value);
    EXPECT_EQ(scored.unknown_item, scored.item == Id(77'777));
  }
  EXPECT_EQ(items[0], 1);
}

TEST_F(Lists, AreFullHoweverMuchIsExcluded) {
  for (const int64_t left : {3000, 700, 11, 10, 4, 0}) {
    const std::vector<int64_t> list = ListOf(*model, {5, 0, 10, {}, Range(0, kShape.n - left)});
    EXPECT_EQ(std::set(list.begin(), list.end()).size(), std::min<int64_t>(10, left));
    for (const int64_t item : list) EXPECT_GE(item, kShape.n - left);
  }
  const std::vector<int64_t> all = ListOf(*model, {5, 0, kMaxBatchSize});
  EXPECT_EQ(all.size(), kShape.n);
  EXPECT_EQ(std::set(all.begin(), all.end()).size(), kShape.n);
}

TEST_F(Lists, FollowRecentItemsWithoutLearningThem) {
  const uint64_t before = Fingerprint(*model);
  for (const Id& user : {Id(), Id(7), Id(999'999)}) {
    const std::vector<int64_t> list =
        ListOf(*model, {.user = user, .slice = 0, .recent = {88'888, 40}});
    EXPECT_GE(std::ranges::count_if(list, [](int64_t item) { return item > 40 && item <= 48; }), 4);
  }
  EXPECT_EQ(Fingerprint(*model), before);
}

TEST_F(Lists, ForANewUserAreWhatIsTrending) {
  const Recommendation list =
      Must(model->Recommend({.user = 999'999, .slice = 0, .explain = true}));
  EXPECT_TRUE(list.unknown_user);
  EXPECT_EQ(IndicesOf(list), ListOf(*model, {.slice = 0}));
  for (const ScoredItem& scored : list.items) {
    EXPECT_TRUE(scored.reasons->trending && scored.reasons->led_by.empty());
    EXPECT_LT(std::get<int64_t>(scored.item), 30);
  }
  EXPECT_FALSE(Must(model->Recommend({.slice = 0})).items[0].reasons);
}

TEST_F(Lists, GiveEveryItemAReason) {
  const RecommendQuery query = {.user = 3, .slice = 0, .count = 1500, .explain = true};
  int trending = 0;
  for (const ScoredItem& scored : Must(model->Recommend(query)).items) {
    const Reasons& why = *scored.reasons;
    ASSERT_NE(!why.led_by.empty() || why.trending || why.in_history, why.filler);
    trending += why.trending ? 1 : 0;
  }
  EXPECT_TRUE(trending >= 100 && trending <= 250) << trending;
}

TEST_F(Lists, HaveLimits) {
  RecommendQuery query = {.slice = 0, .recent = Range(0, kMaxRecentItems), .exclude_seen = true};
  for (const int64_t item : ListOf(*model, query)) EXPECT_GE(item, kMaxRecentItems);
  query.recent.emplace_back(1);
  EXPECT_TRUE(Fails(model->Recommend(query), kInvalid, "recent has 1001 items"));
  EXPECT_TRUE(Fails(model->Recommend({.slice = 0, .recent = {"a"}}), kInvalid, "recent[0].item"));
  EXPECT_TRUE(Fails(model->Recommend({"ann", 0}), kInvalid, "cell.user"));
}

TEST(RankingReasons, NameTheItemsThatLedToIt) {
  Model model = NewRanking();
  for (int64_t user = 0; user < 50; ++user) {
    Click(model, user, user < 40 ? 1 : 2);
    Click(model, user, user < 45 ? 9 : 8);
  }
  Click(model, 99, 5);
  const RecommendQuery query = {
      .user = 99, .candidates = {9, 5}, .recent = {2, 1}, .explain = true};
  for (const ScoredItem& scored : Must(model.Recommend(query)).items) {
    const bool own = scored.item == Id(5);
    EXPECT_EQ(scored.reasons->led_by, (own ? std::vector<Id>() : std::vector<Id>{1, 2}));
    EXPECT_EQ(scored.reasons->in_history, own);
  }
}

TEST(RankingHistory, IsBoundedExcludedOnRequestAndForgotten) {
  Model model = NewRanking({.history_length = 3});
  for (const int64_t item : {0, 1, 2, 0, 3}) Click(model, 7, item);
  Click(model, 8, 4);
  const auto unseen = [&](const std::vector<Id>& recent, const std::vector<Id>& candidates) {
    const std::vector<int64_t> list = ListOf(
        model, {.user = 7, .candidates = candidates, .recent = recent, .exclude_seen = true});
    return std::set(list.begin(), list.end());
  };
  EXPECT_EQ(unseen({}, {}), (std::set<int64_t>{1, 4}));
  EXPECT_EQ(unseen({4}, {}), (std::set<int64_t>{1}));
  EXPECT_EQ(unseen({55}, {0, 1, 55, 66}), (std::set<int64_t>{1, 66}));

  const int64_t bytes = model.MemoryBytes();
  Must(model.ForgetUser(7));
  EXPECT_LT(model.MemoryBytes(), bytes);
  EXPECT_EQ(unseen({}, {}).size(), 5);
  Click(model, 9, 4);  // It takes the forgotten user's slot.
  EXPECT_EQ(ListOf(model, {.user = 9, .exclude_seen = true}).size(), 4);
}

TEST(RankingDislike, OutlastsTheHistoryUntilALaterClick) {
  Model model = NewRanking({.history_length = 2});
  for (int64_t user = 0; user < 30; ++user) Click(model, user, 0);
  Click(model, 7, 0, -1);
  for (int64_t item = 1; item < 20; ++item) {
    Click(model, 7, item);
    Click(model, 7, 100 + item, item % 2 == 0 ? 0 : -1);
  }
  EXPECT_FALSE(Holds(ListOf(model, {.user = 7, .count = 100, .recent = {0}}), 0));
  EXPECT_EQ(ListOf(model, {7, 0, 10, {0, 1, 101}}), std::vector<int64_t>{1});
  EXPECT_LT(ScoreOf(model, 7, 0), ScoreOf(model, 7, 1) - 10);
  EXPECT_TRUE(Holds(ListOf(model, {50}), 0));
  Click(model, 7, 0);
  EXPECT_TRUE(Holds(ListOf(model, {.user = 7, .count = 100}), 0));
}

TEST(RankingShape, FillsAListWithIndicesThatHaveHadNoFeedback) {
  Model model = NewRanking({.m = 5, .n = 6});
  EXPECT_EQ(ListOf(model, {0, 0, 3}), (std::vector<int64_t>{0, 1, 2}));
  Click(model, 1, 4);
  Click(model, 0, 2, -1);
  const std::vector<int64_t> list = ListOf(model, {.user = 0, .recent = {0}, .exclude_seen = true});
  EXPECT_EQ(std::set(list.begin(), list.end()), (std::set<int64_t>{1, 3, 4, 5}));
}

TEST(RankingExports, AreTheScoresAndTheTensorsEmbedding) {
  Model model = NewRanking({.m = 6, .n = 5, .d = 3});
  Must(model.Learn(ClickStream({5, 5, 3}, 1).Next(300)));
  const RealTensor cube = Must(model.PredictAll());
  Random random(2);
  for (int draw = 0; draw < 100; ++draw) {
    const int64_t i = random.Below(6);
    const int64_t j = random.Below(5);
    const int64_t k = random.Below(3);
    ASSERT_EQ(cube(i, j, k), ScoreOf(model, i, j, k));
  }
  const ComplexTensor embedding = Must(model.Embedding());
  EXPECT_EQ(embedding.rows(), 22);
  EXPECT_GT(embedding(0, 0, 0).real(), 0);
  EXPECT_EQ(embedding(0, 7, 1), -embedding(11, 18, 1));
}

TEST(RankingQuality, AgreesWithAskingBeforeEachEvent) {
  Model model = NewRanking();
  EXPECT_FALSE(model.GetStatistics().recent_ranking);
  double hits = 0;
  double gains = 0;
  std::vector<Event> events = ClickStream({50, 200, 1}, 3).Next(6000);
  for (const Event& event : events) {
    const std::vector<int64_t> list = ListOf(model, {event.cell.user});
    const auto place = std::ranges::find(list, std::get<int64_t>(event.cell.item)) - list.begin();
    if (Must(model.Learn(event)).step <= 3000 || place == std::ssize(list)) continue;
    hits += 1.0 / 3000;
    gains += 1 / std::log2(static_cast<double>(place + 2)) / 3000;
  }
  const Statistics statistics = model.GetStatistics();
  EXPECT_NEAR(statistics.recent_ranking->model.hit_rate, hits, 0.03);
  EXPECT_NEAR(statistics.recent_ranking->model.ndcg, gains, 0.02);
  EXPECT_LT(statistics.recent_ranking->trending.ndcg, gains);
  EXPECT_GT(statistics.ranking_curve.size(), 10);
  EXPECT_FALSE(statistics.recent);
}

TEST(RankingConfig, RefusesWhatItWouldIgnore) {
  const auto create = [](ModelConfig config) {
    config.loss = Loss::kRanking;
    return Model::Create(config);
  };
  const ModelConfig resolved = Must(create({.m = 3, .n = 3})).config();
  EXPECT_EQ(resolved.engine, EngineKind::kFactored);
  EXPECT_EQ(resolved.history_length, 5000);
  EXPECT_TRUE(Fails(create({.engine = EngineKind::kExact}), kInvalid, "engine = exact"));
  EXPECT_TRUE(Fails(create({.max_value = 1}), kInvalid, "max_value is set"));
  EXPECT_TRUE(Fails(create({.raw = true}), kInvalid, "raw"));
  EXPECT_TRUE(Fails(create({.learning_rate = 1}), kInvalid, "learning_rate"));
  EXPECT_TRUE(Fails(create({.history_length = 0}), kInvalid, "from 1 to 20000"));
}

TEST(RankingFeedback, RefusesAGradientWithTheReason) {
  Model model = NewRanking();
  EXPECT_TRUE(Fails(model.Learn(Event{{0, 0}, 0.5}), kInvalid, "one cell has no gradient"));
  EXPECT_TRUE(Fails(model.Learn(Event{{0, 0}, {}, NAN}), kInvalid, "value = nan"));
  EXPECT_EQ(model.step(), 0);
}

TEST(ValueModels, RefuseWhatOnlyRankingCanDo) {
  const Model model = Must(Model::Create({}));
  EXPECT_TRUE(Fails(model.Recommend({.user = "u", .recent = {"a"}}), kInvalid, "recent is set"));
  EXPECT_TRUE(Fails(model.Recommend({.user = "u", .explain = true}), kInvalid, "explain is set"));
  EXPECT_TRUE(
      Fails(model.Recommend({.user = "u", .exclude_seen = true}), kInvalid, "exclude_seen"));
  EXPECT_TRUE(Fails(model.Recommend({}), kInvalid, "cell.user is missing"));
}

}  // namespace
}  // namespace oteg
