// No user, item or short run of values can wreck a value model, and rows may be of any size.
#include <cmath>
#include <functional>
#include <numbers>

#include "support/checks.h"
#include "support/subject.h"

namespace oteg {
namespace {

using Robustness = testing::TestWithParam<std::tuple<EngineKind, Feed>>;
INSTANTIATE_TEST_SUITE_P(
    , Robustness,
    testing::Combine(testing::Values(EngineKind::kExact, EngineKind::kFactored),
                     testing::Values(Feed::kSquared, Feed::kSquaredGradient, Feed::kAbsolute,
                                     Feed::kAbsoluteGradient, Feed::kLogistic, Feed::kCustom)),
    [](const auto& each) {
      return fmt::format("{}_{}", NameOf(std::get<0>(each.param)),
                         kFeedNames.at(static_cast<size_t>(std::get<1>(each.param))));
    });

TEST_P(Robustness, AFloodLeavesOthersPredictionsAndTheReportedLosses) {
  const auto [engine, feed] = GetParam();
  const std::vector<Event> events = Ratings({300, 200, 1}, 45'000);
  std::vector<Event> clean(events.begin() + 40'000, events.end());
  Subject calm(engine, feed, {801, 200, 1});
  calm.Learn(std::span(events).first(40'000));
  const auto expect_no_harm = [&](const char* name, int count,
                                  const std::function<Cell(int)>& cell_at) {
    SCOPED_TRACE(name);
    Subject flooded = calm;
    for (int at = 0; at < count; ++at) flooded.Learn({.cell = cell_at(at), .value = 5});
    EXPECT_LT(flooded.RmseOn(clean), 1.02 * calm.RmseOn(clean));
    EXPECT_EQ(flooded.statistics().changes_detected, calm.statistics().changes_detected);
    if (const std::optional<Losses> before = calm.statistics().recent) {
      EXPECT_NEAR(flooded.statistics().recent->model / before->model, 1, 0.5);
      EXPECT_NEAR(flooded.statistics().recent->running_mean / before->running_mean, 1, 0.2);
    }
  };
  expect_no_harm("one user repeats a rating", 2000, [](int) { return Cell{300, 7}; });
  expect_no_harm("one user goes round three items", 2000, [](int at) { return Cell{300, at % 3}; });
  std::erase_if(clean, [](const Event& event) { return event.cell.item == Id(7); });
  expect_no_harm("new users rate one item", 500, [](int at) { return Cell{301 + at, 7}; });
}

TEST_P(Robustness, NoOneUserItemOrShortRunHarmsOthersWhateverItsValues) {
  const auto [engine, feed] = GetParam();
  constexpr Shape kFloodedShape = {60, 40, 4};
  std::vector<Event> events = Ratings(kFloodedShape, 18'000);
  Subject calm(engine, feed, {kFloodedShape.m + 1, kFloodedShape.n, kFloodedShape.d});
  calm.Learn(std::span(events).first(15'000));
  std::vector<Event> others(events.begin() + 15'000, events.end());
  std::erase_if(others, [](const Event& event) {
    return event.cell.user == Id(0) || event.cell.item == Id(0);
  });
  // With gradients alone, an offset follows every few dozen events: it needs as many to come back,
  // and no one moment shows its error.
  const bool is_blind = feed == Feed::kAbsoluteGradient || feed == Feed::kCustom;
  const auto rmse_of = [&](Subject subject) {
    if (!is_blind) return subject.RmseOn(others);
    double sum = 0;
    for (size_t first = 0; first < 1000; first += 200) {
      subject.Learn(std::span(others).subspan(first, 200));
      sum += subject.RmseOn(std::span(others).subspan(1000));
    }
    return sum / 5;
  };
  const double unharmed = rmse_of(calm);

  Random random(1);
  using CellAt = std::function<Cell(int64_t)>;
  const std::vector<std::tuple<const char*, int, CellAt>> floods = {
      {"one cell", 500,
       [](int64_t) {
         return Cell{0, 0, 0};
       }},
      {"a user", 500,
       [&](int64_t at) {
         return Cell{0, at % kFloodedShape.n, at % kFloodedShape.d};
       }},
      {"a new user", 500,
       [&](int64_t at) {
         return Cell{kFloodedShape.m, at % kFloodedShape.n, 0};
       }},
      {"an item", 500,
       [&](int64_t at) {
         return Cell{random.Below(kFloodedShape.m), 0, at % kFloodedShape.d};
       }},
      {"a short run", 20, [](int64_t at) {
         return Cell{1 + at, 1 + at, 0};
       }}};
  for (const auto& [name, count, cell_at] : floods) {
    for (const auto& [low, high] : {std::pair(5.0, 5.0), {0, 100}, {50, 50}, {1e12, 1e12}}) {
      const bool is_short = count == 20;
      if (is_short && low < 50) continue;  // That is twenty users' ordinary news.
      SCOPED_TRACE(fmt::format("{}, values {} to {}", name, low, high));
      Subject flooded = calm;
      for (int at = 0; at < count; ++at)
        flooded.Learn({.cell = cell_at(at), .value = random.Uniform(low, high)});
      const Statistics statistics = flooded.statistics();
      EXPECT_LT(rmse_of(flooded), (is_short ? 1.05 : 1.02) * unharmed);
      EXPECT_EQ(statistics.changes_detected, 0);
      if (const std::optional<Losses> before = calm.statistics().recent) {
        EXPECT_LT(statistics.recent->model, 3 * before->model);
        EXPECT_LT(statistics.recent->running_mean, 3 * before->running_mean);
      }
    }
  }
}

TEST_P(Robustness, SteadyDataShowsNoChange) {
  const auto [engine, feed] = GetParam();
  for (const uint64_t seed : {4, 6, 8}) {
    std::vector<Event> events = LowRankStream({60, 40, 4}, 5000, seed, 0.3, 0.5);
    for (Event& event : events) *event.value += 3;
    Subject subject(engine, feed, {60, 40, 4});
    subject.Learn(events);
    EXPECT_EQ(subject.statistics().changes_detected, 0) << seed;
  }
}

TEST_P(Robustness, WildValuesDoNoHarm) {
  const EngineKind engine = std::get<0>(GetParam());
  const Feed feed = std::get<1>(GetParam());
  constexpr Shape kFloodedShape = {60, 40, 4};
  const std::vector<Event> events = Ratings(kFloodedShape, 25'000);
  const std::span<const Event> clean = std::span(events).last(5000);
  // `wild` says where one is put in, and `constant` how many values at the start are all 3.
  const auto learnt = [&](const std::function<bool(size_t)>& wild, double value,
                          size_t constant = 0) {
    Subject subject(engine, feed, kFloodedShape);
    for (size_t at = 0; at < 20'000; ++at) {
      if (wild(at)) {
        for (int run = 0; run < (at == 19'900 ? 5 : 1); ++run)
          subject.Learn({.cell = events[at + run].cell, .value = value});
      }
      subject.Learn({.cell = events[at].cell, .value = at < constant ? 3 : events[at].value});
    }
    return subject;
  };
  const auto only = [](size_t place) { return [place](size_t at) { return at == place; }; };
  const auto expect_alike = [&](const char* name, const Subject& subject, const Subject& calm) {
    SCOPED_TRACE(name);
    EXPECT_LT(subject.RmseOn(clean), 1.05 * calm.RmseOn(clean));
    if (feed != Feed::kSquared && feed != Feed::kSquaredGradient && feed != Feed::kAbsolute) return;
    const Statistics statistics = subject.statistics();
    EXPECT_GT(statistics.outliers_tamed, 0);
    EXPECT_NEAR(statistics.recent->model / calm.statistics().recent->model, 1, 0.1);
    EXPECT_NEAR(statistics.recent->running_mean / calm.statistics().recent->running_mean, 1, 0.1);
    for (const CurvePoint& point : statistics.curve) ASSERT_LT(point.losses.model, 10);
  };
  const Subject calm = learnt(only(SIZE_MAX), 0);
  EXPECT_EQ(calm.statistics().outliers_tamed, 0);
  expect_alike("five in a row", learnt(only(19'900), 1e12), calm);
  expect_alike("a time once in 1,000", learnt([](size_t at) { return at % 1000 == 999; }, 1.7e9),
               calm);
  expect_alike("the tenth", learnt(only(9), 1e12), calm);
  expect_alike("the first", learnt(only(0), -1e12), calm);
  expect_alike("after a constant start", learnt(only(100), 1e12, 100),
               learnt(only(SIZE_MAX), 0, 100));
}

using BothEngines = testing::TestWithParam<EngineKind>;
INSTANTIATE_TEST_SUITE_P(, BothEngines, testing::Values(EngineKind::kExact, EngineKind::kFactored),
                         [](const auto& each) { return std::string(NameOf(each.param)); });

constexpr Shape kFloodedShape = {60, 40, 4};

ModelConfig ConfigOf(EngineKind engine, int64_t rule = 2) {
  return {.m = kFloodedShape.m,
          .n = kFloodedShape.n,
          .d = kFloodedShape.d,
          .engine = engine,
          .learning_rule = rule};
}

TEST_P(BothEngines, ABroadChangeIsFollowedAsQuicklyAsByRule1) {
  for (const auto& [shift, factor] :
       {std::pair(3.0, 1.0), {-300, 1}, {1e6, 1}, {0, 1000}, {6, -1}}) {
    std::vector<Event> events = Ratings(kFloodedShape, 16'000);
    for (Event& event : std::span(events).last(4000)) event.value = shift + factor * *event.value;
    const std::vector<double> ours = Play(ConfigOf(GetParam()), events);
    const std::vector<double> old = Play(ConfigOf(GetParam(), 1), events);
    for (const size_t first : {12'000, 12'500, 14'000}) {
      EXPECT_LT(Rmse(ours, events, first), 1.05 * Rmse(old, events, first))
          << shift << " " << factor << " from " << first;
    }
  }
}

// The progressive RMSE of the last quarter, when gradients of a custom loss come `late` events
// after their predictions: in a stream, or all together.
double RmseOfLateGradients(std::span<const Event> events, size_t late, bool in_batches,
                           bool sign_only) {
  ModelConfig config = ConfigOf(EngineKind::kFactored);
  config.loss = Loss::kCustom;
  Model model = Must(Model::Create(config));
  std::vector<double> served;
  for (size_t answered = 0; served.size() < events.size();) {
    served.push_back(Must(model.Predict(events[served.size()].cell)).value);
    if (served.size() - answered <= late) continue;
    for (const size_t end = in_batches ? served.size() : answered + 1; answered < end; ++answered) {
      const double error = served[answered] - *events[answered].value;
      Must(model.Learn(
          {.cell = events[answered].cell,
           .gradient = sign_only ? std::copysign(1.0, error) : std::clamp(error, -1e15, 1e15),
           .served = served[answered]}));
    }
  }
  return Rmse(served, events, events.size() * 3 / 4);
}

TEST(LateGradients, FindTheValuesAndFollowAChangeAsPromptOnesDo) {
  for (const auto& [shift, factor, late] : {std::tuple(5000.0, 1.0, size_t{1}),
                                            {-3000, 1000, 10},
                                            {0, 1e-4, 10},
                                            {5000, 1, 50},
                                            {0, 1, 200}}) {
    std::vector<Event> events = Ratings(kFloodedShape, 24'000 + 360 * late);
    for (Event& event : events) event.value = shift + factor * *event.value;
    for (Event& event : std::span(events).last(events.size() / 2)) *event.value += 2 * factor;
    for (const bool sign_only : {false, true}) {
      const double prompt = RmseOfLateGradients(events, 0, false, sign_only);
      for (const bool in_batches : {false, true}) {
        EXPECT_LT(RmseOfLateGradients(events, late, in_batches, sign_only), 1.15 * prompt)
            << shift << " " << factor << " " << sign_only << " " << late << " " << in_batches;
      }
    }
  }
}

TEST_P(BothEngines, ASmallModelFollowsALargeShiftAsQuicklyAsByRule1) {
  for (const Shape shape : {Shape{4, 4, 2}, {10, 10, 1}, {20, 10, 4}}) {
    for (const double shift : {30, 100, 300, 10'000}) {
      std::vector<Event> events = Ratings(shape, 4000);
      for (Event& event : std::span(events).last(2000)) *event.value += shift;
      const auto rmse_by = [&](int64_t rule) {
        const ModelConfig config = {
            .m = shape.m, .n = shape.n, .d = shape.d, .engine = GetParam(), .learning_rule = rule};
        return Rmse(Play(config, events), events, 2000);
      };
      EXPECT_LT(rmse_by(2), 1.05 * rmse_by(1)) << shape.m << " " << shift;
    }
  }
}

TEST_P(BothEngines, AUserWhoseValuesHaveMovedFarIsFollowed) {
  std::vector<Event> events = Ratings(kFloodedShape, 30'000);
  for (size_t at = 0; at < events.size(); ++at)
    *events[at].value += at > 10'000 && events[at].cell.user == Id(5) ? 1200 : 1000;
  const auto rmse_by = [&](int64_t rule) {
    return Rmse(Play(ConfigOf(GetParam(), rule), events), events, 15'000);
  };
  EXPECT_LT(rmse_by(2), rmse_by(1));
}

TEST_P(BothEngines, VeryRareOnesAreNoChange) {
  // With the last three, a long lull follows a level that is too high.
  for (const uint64_t seed : {1, 2, 3, 4, 38, 185}) {
    for (const double share : {0.001, 0.003}) {
      Random random(seed);
      std::vector<Event> events = LowRankStream(kFloodedShape, 30'000, seed);
      for (Event& event : events) event.value = random.Uniform() < share ? 1 : 0;
      Subject subject(GetParam(), Feed::kSquared, kFloodedShape);
      subject.Learn(events);
      EXPECT_EQ(subject.statistics().changes_detected, 0) << seed << " " << share;
    }
  }
}

TEST_P(BothEngines, RareLargeValuesAreStillLearnt) {
  Random random(1);
  std::vector<Event> events = LowRankStream(kFloodedShape, 40'000, 1);
  for (Event& event : events) event.value = random.Uniform() < 0.004 ? 50 : 0;
  const std::vector<double> predictions = Play(ConfigOf(GetParam()), events);
  double mean = 0;
  for (const double prediction : std::span(predictions).last(20'000)) mean += prediction / 20'000;
  EXPECT_NEAR(mean, 0.2, 0.05);
}

TEST_P(BothEngines, RareSalesOfAboutOneSizeDoNotMakeOutliersOfTheZeros) {
  Random random(1);
  std::vector<Event> events = LowRankStream(kFloodedShape, 6000, 1);
  for (Event& event : events)
    event.value = random.Uniform() < 0.01 ? 50 + random.Uniform() / 10 : 0;
  for (const double prediction : Play(ConfigOf(GetParam()), events)) ASSERT_LT(prediction, 45);
}

TEST_P(BothEngines, DaysAreNoOutliersBetweenNightsAThousandTimesSmaller) {
  Random random(1);
  std::vector<Event> events;
  for (int64_t hours = 0; hours < int64_t{60} * 24; ++hours) {
    const double sun =
        std::max(0.0, std::sin(static_cast<double>(hours % 24 - 6) * std::numbers::pi / 12));
    for (int64_t meter = 0; meter < 10; ++meter) {
      const double size = std::pow(1000, static_cast<double>(meter) / 9);
      events.push_back({.cell = {meter, hours / 24, hours % 24},
                        .value = size * (0.001 + sun) * (0.85 + 0.3 * random.Uniform())});
    }
  }
  const auto rmse_by = [&](int64_t rule) {
    return Rmse(
        Play({.m = 10, .n = 60, .d = 24, .engine = GetParam(), .learning_rule = rule}, events),
        events, events.size() / 2);
  };
  EXPECT_LT(rmse_by(2), 1.1 * rmse_by(1));
}

TEST_P(BothEngines, AShiftInASmallModelIsNotTakenForSizes) {
  for (const Shape shape : {Shape{4, 4, 2}, {10, 10, 1}, {20, 10, 4}}) {
    std::vector<Event> events = Ratings(shape, 4000);
    for (Event& event : std::span(events).last(2000)) *event.value += 300;
    const std::vector<double> predictions =
        Play({.m = shape.m, .n = shape.n, .d = shape.d, .engine = GetParam()}, events);
    EXPECT_LT(std::ranges::max(predictions), 2 * 303) << shape.m;
  }
}

TEST(TinyValues, AmongOrdinaryOnesAreNotTakenForSizes) {
  using Bend = std::function<double(double, double)>;  // Of a value around zero, and a lot.
  const auto capped = [](double x, double lot) { return lot < 0.4 ? 1 : std::min(1.0, x + 0.2); };
  const std::vector<std::pair<const char*, Bend>> kinds = {
      {"around zero", [](double x, double) { return x; }},
      {"crowded around zero", [](double x, double) { return x * std::abs(x); }},
      {"often at a cap", capped},
      {"rounded zeros", [&](double x, double lot) { return lot > 0.9 ? 1e-16 : capped(x, lot); }},
      {"a floor", [](double x, double lot) { return lot < 0.1 ? 1e-7 : x; }}};
  constexpr std::array<Shape, 3> kShapes = {{{150, 100, 25}, {60, 40, 4}, {20, 10, 1}}};
  for (const auto& [name, bend] : kinds) {
    for (uint64_t seed = 0; seed < 200; ++seed) {
      const Shape shape = kShapes.at(seed % kShapes.size());
      Random random(seed + 1000);
      std::vector<Event> events = LowRankStream(shape, 1500, seed, 0.3, 0.5);
      double largest = 0;
      for (Event& event : events) {
        event.value = bend(*event.value / 2, random.Uniform());
        largest = std::max(largest, std::abs(*event.value));
      }
      const std::vector<double> predictions =
          Play({.m = shape.m, .n = shape.n, .d = shape.d, .engine = EngineKind::kFactored}, events);
      const auto [lowest, highest] = std::ranges::minmax(predictions);
      ASSERT_LT(std::max(-lowest, highest), 3 * largest) << name << ", seed " << seed;
    }
  }
}

TEST_P(BothEngines, ANewUsersMistypedFirstValueIsNoChange) {
  for (const size_t first : {20'000, 20'100, 20'200, 20'300, 20'400, 20'500}) {
    std::vector<Event> events = Ratings({300, 100, 1}, 23'000);
    for (size_t at = first; at < events.size(); at += 40) events[at].cell.user = int64_t{300};
    events[first].value = 50;
    Subject subject(GetParam(), Feed::kSquared, {301, 100, 1});
    subject.Learn(events);
    EXPECT_EQ(subject.statistics().changes_detected, 0) << first;
  }
}

TEST_P(BothEngines, RowsAndColumnsOfAnySizeAreEachPredictedWell) {
  using Size = std::function<double(int64_t, int64_t)>;
  const auto spread = [](int64_t id, int64_t ids) {
    return std::pow(1000, static_cast<double>(id * 7 % ids) / static_cast<double>(ids - 1));
  };
  const std::vector<std::pair<const char*, Size>> layouts = {
      {"rows", [&](int64_t i, int64_t) { return spread(i, kFloodedShape.m); }},
      {"columns", [&](int64_t, int64_t j) { return spread(j, kFloodedShape.n); }},
      {"both", [&](int64_t i,
                   int64_t j) { return spread(i, kFloodedShape.m) * spread(j, kFloodedShape.n); }},
      {"two kinds of row", [](int64_t i, int64_t) { return i % 2 == 0 ? 1 : 1000; }},
      {"rows of either sign",
       [&](int64_t i, int64_t) { return spread(i, kFloodedShape.m) * (i % 3 == 0 ? -1 : 1); }},
      {"one large row", [](int64_t i, int64_t) { return i == 5 ? 1000 : 1; }},
      {"one small column", [](int64_t, int64_t j) { return j == 5 ? 0.001 : 1; }}};
  // Positive values, values around zero, and values of which half are zero.
  for (const auto& [offset, floor] : {std::pair(0.0, -1e9), {-3, -1e9}, {-3, 0}}) {
    std::vector<Event> plain = Ratings(kFloodedShape, 20'000);
    for (Event& event : plain) event.value = std::max(floor, offset + *event.value);
    const double usual = Rmse(Play(ConfigOf(GetParam()), plain), plain, 10'000);
    for (const auto& [name, size_of] : layouts) {
      std::vector<Event> events = plain;
      std::vector<double> sizes;
      for (Event& event : events) {
        *event.value *= sizes.emplace_back(
            size_of(std::get<int64_t>(event.cell.user), std::get<int64_t>(event.cell.item)));
      }
      std::vector<double> predictions = Play(ConfigOf(GetParam()), events);
      for (size_t at = 0; at < events.size(); ++at) predictions[at] /= sizes[at];
      const double ratio = Rmse(predictions, plain, 10'000) / usual;
      EXPECT_LT(ratio, 1.1) << name << ", offset " << offset << ", floor " << floor;
    }
  }
}

}  // namespace
}  // namespace oteg
