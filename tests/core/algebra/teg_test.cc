#include "oteg/teg.h"

#include "oteg/algebra.h"
#include "oteg/reference.h"
#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

RealTensor RandomPositive(Random& random, size_t size, size_t depth, double spread) {
  const RealTensor square = random.Normals(size, size, depth);
  return Must(Exp(Combine(spread, square, spread, Transpose(square))));
}

// Returns how many constraints bind.
int ExpectKkt(const RealTensor& start, const std::vector<Constraint>& constraints) {
  Teg teg = Must(Teg::Create(start));
  const std::vector<double> multipliers = Must(teg.Project(constraints));
  RealTensor exponent = Must(Log(start));
  int binding = 0;
  for (size_t c = 0; c < constraints.size(); ++c) {
    const double slack =
        constraints[c].bound - Must(InnerProduct(constraints[c].normal, teg.iterate()));
    EXPECT_GE(multipliers[c], 0);
    EXPECT_GT(slack, -1e-9);
    EXPECT_NEAR(multipliers[c] * slack, 0, 1e-9);
    binding += multipliers[c] > 0 ? 1 : 0;
    exponent = Combine(1, exponent, -multipliers[c], constraints[c].normal);
  }
  EXPECT_LT(LargestDifference(Must(Log(teg.iterate())).values(), exponent.values()), 1e-8);
  return binding;
}

ModelConfig Projected(int64_t depth) {
  return {.m = 2,
          .n = 2,
          .d = depth,
          .engine = EngineKind::kProjected,
          .tau = {16},
          .beta = {2.1},
          .lipschitz = 1,
          .horizon = 20};
}

TEST(Teg, BothProjectionsMeetTheirKktConditions) {
  Random random(1);
  for (const int64_t depth : {1, 2, 3, 4}) {
    const ReferenceOteg reference = Must(ReferenceOteg::Create(Projected(depth)));
    for (int trial = 0; trial < 5; ++trial) {
      const RealTensor start = RandomPositive(random, 8, depth, 0.6 / std::sqrt(depth));
      EXPECT_GE(ExpectKkt(start, reference.RoundConstraints(1, 0, depth - 1)), 1);
      EXPECT_GE(ExpectKkt(start, reference.AllConstraints()), 2);
    }
  }
}

TEST(Teg, TheWholeSetProjectionKeepsTheIterateInThePapersSet) {
  ReferenceOteg reference =
      Must(ReferenceOteg::Create(Projected(3), ReferenceOteg::Projection::kWholeSet));
  double highest_diagonal = 0;
  double highest_trace = 0;
  double highest_prediction = 0;
  for (size_t step = 0; step < 60; ++step) {
    Must(reference.Learn(step % 2, 0, step % 3 / 2, -1));
    const ComplexTensor faces = reference.embedding();
    for (size_t f = 0; f < 3; ++f) {
      double trace = 0;
      for (size_t a = 0; a < 8; ++a) {
        trace += faces(a, a, f).real();
        highest_diagonal = std::max(highest_diagonal, faces(a, a, f).real());
      }
      highest_trace = std::max(highest_trace, trace);
      for (size_t cell = 0; cell < 4; ++cell) {
        highest_prediction =
            std::max(highest_prediction, std::abs(Must(reference.Predict(cell / 2, cell % 2, f))));
      }
    }
  }
  EXPECT_NEAR(highest_diagonal, 2.1, 1e-9);
  EXPECT_NEAR(highest_trace, 16, 1e-9);
  EXPECT_NEAR(highest_prediction, 1, 1e-9);
}

TEST(Teg, LearnsAPositiveDefiniteTensorFromLinearMeasurements) {
  Random random(2);
  const RealTensor truth = RandomPositive(random, 3, 4, 0.1);
  Teg teg = Must(Teg::Create(Identity(3, 4)));
  for (int step = 0; step < 2000; ++step) {
    const RealTensor instance = random.Normals(3, 3, 4);
    const double error = Must(InnerProduct(instance, Combine(1, teg.iterate(), -1, truth)));
    Must(teg.Step(instance, 2 * error * 0.002));
  }
  EXPECT_LT(LargestDifference(teg.iterate().values(), truth.values()), 1e-6);
}

TEST(Teg, AnEmptySetIsAnErrorThatChangesNothing) {
  Teg teg = Must(Teg::Create(Identity(2, 2)));
  EXPECT_TRUE(Fails(teg.Project(std::vector{Constraint{Identity(2, 2), -1}}),
                    Code::kFailedPrecondition, "from being met"));
  EXPECT_EQ(LargestDifference(teg.iterate().values(), Identity(2, 2).values()), 0);
}

}  // namespace
}  // namespace oteg
