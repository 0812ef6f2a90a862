#include "engine/exact/exact_engine.h"

#include <hwy/targets.h>

#include "engine/embedding.h"
#include "learner/engine_options_of.h"
#include "oteg/limits.h"
#include "oteg/reference.h"
#include "support/checks.h"
#include "support/streams.h"
#include "support/svd_oracle.h"

namespace oteg {
namespace {

Index IndexIn(Shape shape, Random& random) {
  return {static_cast<uint32_t>(random.Below(shape.m)),
          static_cast<uint32_t>(random.Below(shape.n)),
          static_cast<uint32_t>(random.Below(shape.d))};
}

ModelConfig Raw(Shape shape, std::vector<double> tau, std::optional<double> rate) {
  return Must(Resolve({.m = shape.m,
                       .n = shape.n,
                       .d = shape.d,
                       .raw = true,
                       .tau = std::move(tau),
                       .horizon = rate ? std::nullopt : std::optional(4000),
                       .learning_rate = rate}));
}

// Returns the prediction.
double Step(Engine& engine, Index cell, double gradient) {
  double prediction = 0;
  engine.Learn(cell, [&](double predicted) {
    prediction = predicted;
    return LossDerivatives{gradient};
  });
  return prediction;
}

void ExpectMatchesReference(Shape shape, int steps, uint64_t seed) {
  SCOPED_TRACE(fmt::format("{} x {} x {}, seed {}", shape.m, shape.n, shape.d, seed));
  Random random(seed);
  std::vector<double> tau(shape.d);
  for (int64_t f = 0; 2 * f <= shape.d; ++f) {
    tau[f] = tau[(shape.d - f) % shape.d] = random.Uniform(4, 12);
  }
  const ModelConfig config = Raw(shape, tau, seed % 2 == 0 ? std::optional(0.05) : std::nullopt);
  ExactEngine engine(EngineOptionsOf(config));
  ReferenceOteg reference = Must(ReferenceOteg::Create(config));
  for (int step = 0; step < steps; ++step) {
    const Index cell = IndexIn(shape, random);
    const double expected = Must(reference.Predict(cell.user, cell.item, cell.slice));
    const double gradient = step % 50 == 0 ? 0 : 2 * (expected - random.Uniform(-1, 1));
    const double predicted = engine.Predict(cell);
    ASSERT_NEAR(predicted, expected, 1e-8) << "step " << step;
    ASSERT_EQ(Step(engine, cell, gradient), predicted);
    Must(reference.Learn(cell.user, cell.item, cell.slice, gradient));
  }
  const EmbeddingEntries entries = engine.Embedding({});
  ComplexTensor embedding(reference.embedding().rows(), reference.embedding().rows(), shape.d);
  for (size_t a = 0; a < embedding.rows(); ++a) {
    for (size_t b = 0; b < embedding.rows(); ++b) {
      FillEmbeddingTube(entries, {static_cast<size_t>(shape.m), static_cast<size_t>(shape.n)}, a, b,
                        {&embedding(a, b, 0), embedding.depth()});
    }
  }
  EXPECT_LT(LargestDifference(embedding.values(), reference.embedding().values()), 1e-8);
}

TEST(ExactEngine, MatchesTheReferenceOnEveryKindOfShape) {
  uint64_t seed = 0;
  for (const int64_t m : {1, 2, 5}) {
    for (const int64_t n : {1, 3, 5}) {
      for (const int64_t d : {1, 2, 3, 6}) ExpectMatchesReference({m, n, d}, 80, ++seed);
    }
  }
}

TEST(ExactEngine, MatchesTheReferenceOverLongRuns) {
  ExpectMatchesReference({3, 2, 4}, 10'000, 1);
  ExpectMatchesReference({2, 4, 3}, 10'000, 2);
}

TEST(ExactEngine, MatchesTheReferenceWithEveryInstructionSet) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    ExpectMatchesReference({14, 13, 3}, 40, 4);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(ExactEngine, RowsAndTheCubeAgreeWithSingleCells) {
  for (const Shape shape : {Shape{7, 4, 5}, Shape{4, 7, 4}}) {
    Random random(5);
    ExactEngine engine(EngineOptionsOf(Raw(shape, {30}, 0.2)));
    for (int step = 0; step < 300; ++step) Step(engine, IndexIn(shape, random), random.Normal());
    const RealTensor cube = engine.PredictAll({});
    std::vector<double> row(shape.n);
    for (int trial = 0; trial < 100; ++trial) {
      const Index cell = IndexIn(shape, random);
      engine.PredictRow(cell.user, cell.slice, row, {});
      EXPECT_NEAR(row[cell.item], engine.Predict(cell), 1e-10);
      EXPECT_NEAR(cube(cell.user, cell.item, cell.slice), engine.Predict(cell), 1e-10);
    }
  }
}

// Fills Theta to full rank, raises one block of it by `steps` steps, and takes those back.
void ExpectMatchesSvdsUpAndDown(Shape shape, int steps, double size, double peak) {
  Random random(6);
  ExactEngine engine(EngineOptionsOf(Raw(shape, {50}, 1)));
  SvdOracle oracle(shape, 50);
  for (int step = 0; step < 3000; ++step) {
    const Index cell = IndexIn(shape, random);
    const double gradient = 0.2 * random.Normal();
    Step(engine, cell, gradient);
    oracle.Add(cell, -gradient);
  }
  const SvdOracle::View start = oracle.Look({});
  ASSERT_GT(start.smallest_sigma, 0.01);

  std::vector<Index> cells(steps);
  for (Index& cell : cells) cell = IndexIn({2, 2, 1}, random);
  double highest = 0;
  for (const double gradient : {-size, size}) {
    for (const Index cell : cells) {
      const SvdOracle::View view = oracle.Look(cell);
      highest = std::max(highest, view.largest_sigma);
      ASSERT_NEAR(Step(engine, cell, gradient), view.prediction, 1e-8) << view.largest_sigma;
      oracle.Add(cell, -gradient);
    }
  }
  EXPECT_GT(highest, peak);
  EXPECT_NEAR(oracle.Look({}).largest_sigma, start.largest_sigma, 1e-6);
  for (int trial = 0; trial < 20; ++trial) {
    const Index cell = IndexIn(shape, random);
    EXPECT_NEAR(engine.Predict(cell), oracle.Look(cell).prediction, 1e-8);
  }
}

TEST(ExactEngine, MatchesSvdsWhileSigmaPasses100AndReturns) {
  ExpectMatchesSvdsUpAndDown({40, 30, 6}, 500, 0.45, 100);
}

TEST(ExactEngine, MatchesSvdsPastTheRangeOfItsSeries) {
  ExpectMatchesSvdsUpAndDown({8, 6, 3}, 600, 3, 800);
}

TEST(ExactEngine, OrdinaryStepsTakeNoDecomposition) {
  const Shape shape = {40, 30, 6};
  Random random(7);
  ExactEngine engine(EngineOptionsOf(Raw(shape, {200}, 0.05)));
  for (int step = 0; step < 10'000; ++step) Step(engine, IndexIn(shape, random), random.Normal());
  for (const ExactFace& face : engine.faces()) EXPECT_LE(face.rebuilds(), 10);
}

// A step is at most kMaxDegree / 2 passes over K, or one decomposition of it, for each face.
TEST(ExactEngine, StaysFiniteUnderTheLargestSameSignGradients) {
  const Shape shape = {40, 30, 6};
  for (const std::optional<double> rate : {std::optional<double>(), std::optional(1.0)}) {
    Random random(8);
    ExactEngine engine(EngineOptionsOf(Raw(shape, {50}, rate)));
    constexpr int kSteps = 100'000;
    for (int step = 0; step < kSteps; ++step) {
      // No entry of a PSD face exceeds its trace.
      const Index cell = IndexIn({shape.m, shape.n, 1}, random);
      ASSERT_LE(std::abs(Step(engine, cell, kMaxMagnitude)), 50 * 6) << "step " << step;
    }
    for (const ExactFace& face : engine.faces()) EXPECT_LT(face.rebuilds(), kSteps / 20);
  }
}

TEST(ExactEngine, MemoryIsLinearInTheCube) {
  for (const Shape shape : {Shape{150, 100, 20}, Shape{5000, 10, 20}, Shape{10, 5000, 20}}) {
    const auto cells = static_cast<size_t>(shape.m * shape.n * shape.d);
    EXPECT_LT(ExactEngine(EngineOptionsOf(Raw(shape, {1}, 1))).MemoryBytes(),
              2 * cells * sizeof(double));
  }
}

}  // namespace
}  // namespace oteg
