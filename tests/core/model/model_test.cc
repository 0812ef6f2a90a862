#include "oteg/model.h"

#include "oteg/snapshot.h"
#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

constexpr Shape kShape = {6, 5, 3};

class AnyEngine : public testing::TestWithParam<ModelConfig> {
 protected:
  static Model Keyed() {
    ModelConfig config = GetParam();
    config.ids = IdKind::kKey;
    return Must(Model::Create(config));
  }
  static Model Trained() {
    Model model = Keyed();
    Must(model.Learn(WithKeys(LowRankStream(kShape, 300, 1))));
    return model;
  }
};
INSTANTIATE_TEST_SUITE_P(, AnyEngine, testing::ValuesIn(EveryEngine(kShape)),
                         [](const auto& each) { return std::string(NameOf(each.param.engine)); });

TEST_P(AnyEngine, ASavedModelGoesOnBitForBitAndReadsChangeNothing) {
  const std::vector<Event> events = LowRankStream(kShape, 2000, 2);
  Model straight = Must(Model::Create(GetParam()));
  const std::vector<FeedbackResult> expected = Must(straight.Learn(events));
  Model resumed = Must(Model::Create(GetParam()));
  for (size_t at = 0; at < events.size(); ++at) {
    if (at % 250 == 0) {
      resumed = Must(DecodeSnapshot(EncodeSnapshot(resumed)));
      Must(resumed.PredictAll());
      Must(resumed.Embedding());
      Must(resumed.Recommend({0, 0}));
    }
    ASSERT_EQ(Must(resumed.Predict(events[at].cell)).value, expected[at].prediction);
    ASSERT_EQ(Must(resumed.Learn(events[at])).prediction, expected[at].prediction);
  }
  EXPECT_EQ(Fingerprint(resumed), Fingerprint(straight));
}

TEST_P(AnyEngine, KeysAreComparedExactly) {
  Model model = Keyed();
  for (const char* key : {"007", "7", "a/b", "1-123", "🙂"}) {
    EXPECT_TRUE(Must(model.Predict({key, key, 0})).unknown_user);
    Must(model.Learn({.cell = {key, "1", 0}, .value = 1}));
    EXPECT_FALSE(Must(model.Predict({key, key, 0})).unknown_user);
    EXPECT_TRUE(Must(model.Predict({key, key, 0})).unknown_item);
  }
  EXPECT_TRUE(Must(model.Predict({"1", "1", 0})).unknown_user);
  EXPECT_EQ(model.GetStatistics().users, 5);
}

TEST_P(AnyEngine, PredictingForUnknownIdsChangesNothing) {
  const Model model = Trained();
  const uint64_t before = Fingerprint(model);
  const Prediction prediction = Must(model.Predict({"new", "m1", 1}));
  EXPECT_TRUE(prediction.unknown_user && !prediction.unknown_item);
  EXPECT_TRUE(std::isfinite(prediction.value));
  EXPECT_EQ(Fingerprint(model), before);
}

TEST_P(AnyEngine, AFullCapacityRefusesTheWholeBatch) {
  Model model = Trained();
  const uint64_t before = Fingerprint(model);
  const std::vector<Event> batch = {{.cell = {"u1", "m1", 0}, .value = 1},
                                    {.cell = {"new", "m1", 0}, .value = 1}};
  EXPECT_TRUE(Fails(model.Learn(batch), Code::kResourceExhausted,
                    "events[1].cell.user = \"new\": is new, and the capacity of m = 6"));
  EXPECT_EQ(Fingerprint(model), before);
}

TEST_P(AnyEngine, AForgottenUserIsGoneAndItsPlaceIsFree) {
  Model model = Trained();
  ASSERT_NE(EncodeSnapshot(model).find("\x02u3"), std::string::npos);
  Must(model.ForgetUser("u3"));
  EXPECT_EQ(EncodeSnapshot(model).find("\x01\x02u3"), std::string::npos);
  EXPECT_EQ(Must(model.Predict({"u3", "m1", 0})).value, Must(model.Predict({"x", "m1", 0})).value);
  EXPECT_EQ(model.GetStatistics().users, 5);

  Model reloaded = Must(DecodeSnapshot(EncodeSnapshot(model)));
  for (Model* each : {&model, &reloaded}) Must(each->Learn({.cell = {"x", "m1", 0}, .value = 1}));
  EXPECT_EQ(Fingerprint(model), Fingerprint(reloaded));
}

TEST_P(AnyEngine, RecommendAgreesWithPredict) {
  const Model model = Trained();
  for (const char* user : {"u2", "stranger"}) {
    std::vector<std::pair<double, Id>> expected;
    for (const char* item : {"m0", "m2", "m3", "m4"}) {
      expected.emplace_back(-Must(model.Predict({user, item, 2})).value, item);
    }
    std::ranges::sort(expected);
    const Recommendation best = Must(model.Recommend({user, 2, 3, {}, {"m1", "absent"}}));
    ASSERT_EQ(best.items.size(), 3);
    for (size_t rank = 0; rank < 3; ++rank) {
      EXPECT_EQ(std::pair(-best.items[rank].value, best.items[rank].item), expected[rank]);
    }
    EXPECT_EQ(best.unknown_user, user[0] == 's');
  }
}

TEST_P(AnyEngine, RecommendTakesCandidatesOnceEachAndBreaksTiesById) {
  const Model model = Keyed();
  EXPECT_TRUE(Must(model.Recommend({"u", 0})).items.empty());
  const Recommendation best = Must(model.Recommend({"u", 0, 10, {"c", "a", "c", "b"}, {"b"}}));
  ASSERT_EQ(best.items.size(), 2);
  EXPECT_EQ(best.items[0].item, Id("a"));
  EXPECT_EQ(best.items[1].item, Id("c"));
  EXPECT_TRUE(best.items[0].unknown_item);
}

TEST_P(AnyEngine, TheCubeHoldsEveryPrediction) {
  const Model model = Trained();
  const RealTensor cube = Must(model.PredictAll());
  const AxisLabels labels = model.Labels();
  for (size_t i = 0; i < cube.rows(); ++i) {
    for (size_t j = 0; j < cube.columns(); ++j) {
      const Cell cell = {labels.users[i], labels.items[j], 1};
      EXPECT_NEAR(cube(i, j, 1), Must(model.Predict(cell)).value, 1e-9);
    }
  }
}

TEST_P(AnyEngine, BadEventsAreNamedAndChangeNothing) {
  Model model = Must(Model::Create(GetParam()));
  const uint64_t before = Fingerprint(model);
  const std::vector<std::pair<Event, std::string>> cases = {
      {{{6, 0, 0}, 1}, "event.cell.i = 6: must be from 0 to 5"},
      {{{0, -1, 0}, 1}, "event.cell.j = -1: must be from 0 to 4"},
      {{{0, 0, 3}, 1}, "event.cell.k = 3: must be from 0 to 2"},
      {{{0, {}, 0}, 1}, "event.cell.j is missing"},
      {{{0, 0}, 1}, "event.cell.k is missing"},
      {{{"ann", 0, 0}, 1}, "user = \"ann\": this model has integer indices"},
      {{{0, 0, "rain"}, 1}, "context = \"rain\""},
      {{{0, 0, absl::UnixEpoch()}, 1}, "the model has no clock"},
      {{{0, 0, 0}}, "gradient and value are both missing"},
      {{{0, 0, 0}, NAN}, "event.gradient = nan: must be finite"},
      {{{0, 0, 0}, {}, INFINITY}, "event.value = inf: must be finite"},
      {{{0, 0, 0}, 1.1e15}, "at most 1e+15"},
      {{{0, 0, 0}, 1, {}, NAN}, "event.served = nan"},
      {{{0, 0, 0}, 1, {}, {}, std::string(1025, 'x')}, "must be 1 to 1024 bytes"},
  };
  for (const auto& [event, message] : cases) {
    EXPECT_TRUE(Fails(model.Learn(event), Code::kInvalidArgument, message));
  }
  EXPECT_EQ(Fingerprint(model), before);
}

TEST(Model, RecommendFindsTheBestOfManyUnderEveryLink) {
  for (const ModelConfig& config :
       {ModelConfig{.d = 1}, {.d = 7, .loss = Loss::kLogistic}, {.d = 3, .max_value = 1}}) {
    Model model = Must(Model::Create(config));
    for (Event& event : WithKeys(LowRankStream({20, 300, *config.d}, 20'000, 4))) {
      Must(model.Learn({.cell = event.cell, .value = std::clamp(*event.value, 0.0, 1.0)}));
    }
    for (const char* user : {"u1", "u2", "u3", "stranger"}) {
      std::vector<std::pair<double, Id>> expected;
      for (const Id& item : model.Labels().items) {
        expected.emplace_back(-Must(model.Predict({user, item, 0})).value, item);
      }
      std::ranges::sort(expected);
      const Recommendation best = Must(model.Recommend({user, 0, 40}));
      for (size_t rank = 0; rank < 40; ++rank) {
        ASSERT_EQ(std::pair(-best.items[rank].value, best.items[rank].item), expected[rank]);
      }
    }
  }
}

TEST(Model, ARequestIdIsLearntOnceWithinItsWindow) {
  Model model = Must(Model::Create({.request_window = 2}));
  const auto send = [&](const char* id, double value) {
    return model.Learn({.cell = {"u", "m"}, .value = value, .request_id = id});
  };
  Must(send("a", 5));
  const FeedbackResult first = Must(send("b", 3));
  const FeedbackResult again = Must(send("b", 3));
  EXPECT_TRUE(again.duplicate && !first.duplicate);
  EXPECT_EQ(std::pair(again.prediction, again.step), std::pair(first.prediction, first.step));
  EXPECT_TRUE(Fails(send("b", 4), Code::kAlreadyExists, "used for a different event"));
  Must(send("c", 1));
  EXPECT_FALSE(Must(send("a", 5)).duplicate);

  const Event twice = {.cell = {"u", "m"}, .value = 1, .request_id = "d"};
  EXPECT_TRUE(Must(model.Learn(std::vector{twice, twice}))[1].duplicate);
  EXPECT_EQ(model.step(), 5);
}

TEST(Model, TheOldestRequestIdLeavesFirstAcrossSnapshots) {
  constexpr int kWindow = 5;
  Model model = Must(Model::Create({.request_window = kWindow}));
  const auto is_duplicate = [](Model& target, int id) {
    return Must(target.Learn({.cell = {"u", "m"}, .value = id, .request_id = std::to_string(id)}))
        .duplicate;
  };
  for (int id = 0; id < 4 * kWindow; ++id) {
    EXPECT_FALSE(is_duplicate(model, id));
    if (id % 3 == 0) model = Must(DecodeSnapshot(EncodeSnapshot(model)));
    if (id < kWindow) continue;
    Model copy = Must(DecodeSnapshot(EncodeSnapshot(model)));
    EXPECT_TRUE(is_duplicate(copy, id - kWindow + 1));
    EXPECT_FALSE(is_duplicate(copy, id - kWindow));
  }
}

TEST(Model, APreparedBatchChangesNoResultEvenWhenItIsStale) {
  const std::vector<Event> earlier = WithKeys(LowRankStream(kShape, 100, 1));
  const auto trained = [](std::span<const Event> events) {
    Model model = Must(Model::Create({.d = 3}));
    Must(model.Learn(events));
    return model;
  };
  std::vector<Event> batch = WithKeys(LowRankStream(kShape, 50, 2));
  batch[7].request_id = "once";
  const std::vector<std::function<void(Model&)>> meanwhile = {
      [](Model& /*model*/) {},
      [&](Model& model) { Must(model.Learn(batch[7])); },
      [&](Model& model) { Must(model.ForgetUser(batch[0].cell.user)); },
      [&](Model& model) { model = trained(WithKeys(LowRankStream(kShape, 100, 3))); },
  };
  for (const auto& change : meanwhile) {
    Model preparing = trained(earlier);
    Model plain = trained(earlier);
    const Model::PreparedBatch prepared = Must(preparing.Prepare(batch));
    change(preparing);
    change(plain);
    const std::vector<FeedbackResult> results = Must(preparing.Learn(batch, prepared));
    const std::vector<FeedbackResult> expected = Must(plain.Learn(batch));
    for (size_t at = 0; at < batch.size(); ++at) {
      ASSERT_EQ(std::pair(results[at].prediction, results[at].step),
                std::pair(expected[at].prediction, expected[at].step));
    }
  }
}

TEST(Model, TheLearningCurveIsBounded) {
  Model model = Must(Model::Create({.d = 3}));
  Must(model.Learn(WithKeys(LowRankStream(kShape, 50'000, 3))));
  const std::vector<CurvePoint> curve = model.GetStatistics().curve;
  EXPECT_GT(curve.size(), 64);
  EXPECT_LE(curve.size(), 128);
  EXPECT_EQ(curve.back().step, 50'000);
}

TEST(Model, WhatIsTooLargeIsRefusedBeforeItIsAllocated) {
  EXPECT_TRUE(Fails(Model::Create({.m = 2'000'000, .n = 2'000'000, .engine = EngineKind::kExact}),
                    Code::kResourceExhausted, "shape = 2000000 x 2000000 x 1"));
  const Model model = Must(Model::Create({.m = 1'000'000, .n = 1'000'000}));
  EXPECT_TRUE(Fails(model.PredictAll(), Code::kResourceExhausted, "at most 1.0 GiB"));
  EXPECT_TRUE(Fails(model.Embedding(), Code::kResourceExhausted, "at most 1.0 GiB"));
}

}  // namespace
}  // namespace oteg
