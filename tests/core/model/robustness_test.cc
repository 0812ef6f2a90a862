// No user, item or short run of values can wreck a value model, and rows may be of any size.
#include <cmath>
#include <functional>
#include <numbers>

#include "oteg/snapshot.h"
#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

// How the model is told of a value.
enum class Feed : uint8_t {
  kSquared,
  kSquaredGradient,
  kAbsolute,
  kAbsoluteGradient,
  kLogistic,
  kCustom
};
constexpr std::array kFeedNames = {"squared",           "squared_gradient", "absolute",
                                   "absolute_gradient", "logistic",         "custom"};

// Takes events whose values lie around 3, and gives them to a model under one loss.
class Subject {
 public:
  Subject(EngineKind engine, Feed feed, Shape shape)
      : feed_(feed), model_(Create(engine, feed, shape)) {}
  Subject(const Subject& other)
      : feed_(other.feed_), model_(Must(DecodeSnapshot(EncodeSnapshot(other.model_)))) {}

  void Learn(Event event) {
    const double value = Told(*event.value);
    event.value = value;
    if (feed_ == Feed::kSquaredGradient || feed_ == Feed::kAbsoluteGradient ||
        feed_ == Feed::kCustom) {
      const double error = Must(model_.Predict(event.cell)).value - value;
      event.value.reset();
      // The custom loss is half the squared one, whose gradients are as wild as the values.
      event.gradient = feed_ == Feed::kAbsoluteGradient
                           ? std::copysign(1.0, error)
                           : std::clamp(feed_ == Feed::kCustom ? error : 2 * error, -1e15, 1e15);
    }
    Must(model_.Learn(event));
  }
  void Learn(std::span<const Event> events) {
    for (const Event& event : events) Learn(event);
  }

  double RmseOn(std::span<const Event> events) const {
    double squares = 0;
    for (const Event& event : events)
      squares += std::pow(Must(model_.Predict(event.cell)).value - Told(*event.value), 2);
    return std::sqrt(squares / static_cast<double>(events.size()));
  }
  Statistics statistics() const { return model_.GetStatistics(); }

 private:
  static Model Create(EngineKind engine, Feed feed, Shape shape) {
    constexpr std::array kLosses = {Loss::kSquared,  Loss::kSquared,  Loss::kAbsolute,
                                    Loss::kAbsolute, Loss::kLogistic, Loss::kCustom};
    return Must(Model::Create({.m = shape.m,
                               .n = shape.n,
                               .d = shape.d,
                               .engine = engine,
                               .loss = kLosses.at(static_cast<size_t>(feed))}));
  }
  double Told(double value) const { return feed_ == Feed::kLogistic ? (value > 3 ? 1 : 0) : value; }

  Feed feed_;
  Model model_;
};

std::vector<Event> Ratings(Shape shape, size_t count) {
  std::vector<Event> events = LowRankStream(shape, count, 1, 0.3, 0.5);
  for (Event& event : events) *event.value += 3;
  return events;
}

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

TEST_P(Robustness, WildValuesDoNoHarm) {
  const EngineKind engine = std::get<0>(GetParam());
  const Feed feed = std::get<1>(GetParam());
  constexpr Shape kShape = {60, 40, 4};
  const std::vector<Event> events = Ratings(kShape, 25'000);
  const std::span<const Event> clean = std::span(events).last(5000);
  // `wild` says where one is put in, and `constant` how many values at the start are all 3.
  const auto learnt = [&](const std::function<bool(size_t)>& wild, double value,
                          size_t constant = 0) {
    Subject subject(engine, feed, kShape);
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

constexpr Shape kShape = {60, 40, 4};

ModelConfig ConfigOf(EngineKind engine, int64_t rule = 2) {
  return {.m = kShape.m, .n = kShape.n, .d = kShape.d, .engine = engine, .learning_rule = rule};
}

TEST_P(BothEngines, ABroadChangeIsFollowedAsQuicklyAsByRule1) {
  for (const auto& [shift, factor] :
       {std::pair(3.0, 1.0), {-300, 1}, {1e6, 1}, {0, 1000}, {6, -1}}) {
    std::vector<Event> events = Ratings(kShape, 16'000);
    for (Event& event : std::span(events).last(4000)) event.value = shift + factor * *event.value;
    const std::vector<double> ours = Play(ConfigOf(GetParam()), events);
    const std::vector<double> old = Play(ConfigOf(GetParam(), 1), events);
    for (const size_t first : {12'000, 12'500, 14'000}) {
      EXPECT_LT(Rmse(ours, events, first), 1.05 * Rmse(old, events, first))
          << shift << " " << factor << " from " << first;
    }
  }
}

TEST_P(BothEngines, RareLargeValuesAreStillLearnt) {
  Random random(1);
  std::vector<Event> events = LowRankStream(kShape, 40'000, 1);
  for (Event& event : events) event.value = random.Uniform() < 0.004 ? 50 : 0;
  const std::vector<double> predictions = Play(ConfigOf(GetParam()), events);
  double mean = 0;
  for (const double prediction : std::span(predictions).last(20'000)) mean += prediction / 20'000;
  EXPECT_NEAR(mean, 0.2, 0.05);
}

TEST_P(BothEngines, RareSalesOfAboutOneSizeDoNotMakeOutliersOfTheZeros) {
  Random random(1);
  std::vector<Event> events = LowRankStream(kShape, 6000, 1);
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
      {"rows", [&](int64_t i, int64_t) { return spread(i, kShape.m); }},
      {"columns", [&](int64_t, int64_t j) { return spread(j, kShape.n); }},
      {"both", [&](int64_t i, int64_t j) { return spread(i, kShape.m) * spread(j, kShape.n); }},
      {"two kinds of row", [](int64_t i, int64_t) { return i % 2 == 0 ? 1 : 1000; }},
      {"rows of either sign",
       [&](int64_t i, int64_t) { return spread(i, kShape.m) * (i % 3 == 0 ? -1 : 1); }},
      {"one large row", [](int64_t i, int64_t) { return i == 5 ? 1000 : 1; }},
      {"one small column", [](int64_t, int64_t j) { return j == 5 ? 0.001 : 1; }}};
  // Positive values, values around zero, and values of which half are zero.
  for (const auto& [offset, floor] : {std::pair(0.0, -1e9), {-3, -1e9}, {-3, 0}}) {
    std::vector<Event> plain = Ratings(kShape, 20'000);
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
