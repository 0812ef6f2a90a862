// The algebra against definitions that use no Fourier transform.
#include "oteg/algebra.h"

#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

// The block-circulant matrix, as a tensor of depth 1.
RealTensor Circulant(const RealTensor& x) {
  const size_t d = x.depth();
  RealTensor matrix(x.rows() * d, x.columns() * d, 1);
  for (size_t a = 0; a < matrix.rows(); ++a) {
    for (size_t b = 0; b < matrix.columns(); ++b) {
      matrix(a, b, 0) = x(a % x.rows(), b % x.columns(), (a / x.rows() + d - b / x.columns()) % d);
    }
  }
  return matrix;
}

RealTensor MatrixProduct(const RealTensor& x, const RealTensor& y) {
  RealTensor product(x.rows(), y.columns(), 1);
  for (size_t a = 0; a < x.rows(); ++a) {
    for (size_t b = 0; b < y.columns(); ++b) {
      for (size_t c = 0; c < x.columns(); ++c) product(a, b, 0) += x(a, c, 0) * y(c, b, 0);
    }
  }
  return product;
}

double Distance(const RealTensor& x, const RealTensor& y) {
  return LargestDifference(x.values(), y.values());
}

RealTensor Times(const RealTensor& x, const RealTensor& y) { return Must(TProduct(x, y)); }

class Algebra : public testing::TestWithParam<std::tuple<size_t, size_t, size_t>> {
 protected:
  RealTensor Symmetric() {
    const RealTensor square = random.Normals(m, m, d);
    return Combine(0.2, square, 0.2, Transpose(square));
  }

  const size_t m = std::get<0>(GetParam());
  const size_t n = std::get<1>(GetParam());
  const size_t d = std::get<2>(GetParam());
  Random random{100 * m + 10 * n + d};
  const RealTensor x = random.Normals(m, n, d);
};
INSTANTIATE_TEST_SUITE_P(, Algebra,
                         testing::Combine(testing::Values(1, 4), testing::Values(1, 3, 5),
                                          testing::Values(1, 2, 5, 6)));

TEST_P(Algebra, ProductsAreThoseOfBlockCirculantMatrices) {
  const RealTensor y = random.Normals(n, 2, d);
  EXPECT_LT(Distance(Circulant(Times(x, y)), MatrixProduct(Circulant(x), Circulant(y))), 1e-12);
  EXPECT_EQ(Distance(Circulant(Transpose(x)), Transpose(Circulant(x))), 0);
  EXPECT_EQ(Distance(Circulant(Identity(m, d)), Identity(m * d, 1)), 0);

  const RealTensor z = random.Normals(m, n, d);
  const RealTensor matrix = MatrixProduct(Circulant(x), Circulant(Transpose(z)));
  double trace = 0;
  for (size_t a = 0; a < matrix.rows(); ++a) trace += matrix(a, a, 0);
  EXPECT_NEAR(Must(InnerProduct(x, z)), trace, 1e-10);
  EXPECT_NEAR(Must(Trace(Times(x, Transpose(z)))), trace, 1e-10);
}

TEST_P(Algebra, TheTSvdReconstructsWithOrthogonalFactors) {
  const auto [u, s, v] = Must(TSvd(x));
  EXPECT_LT(Distance(Times(Times(u, s), Transpose(v)), x), 1e-12);
  EXPECT_LT(Distance(Times(Transpose(u), u), Identity(m, d)), 1e-12);
  EXPECT_LT(Distance(Times(Transpose(v), v), Identity(n, d)), 1e-12);
  for (size_t at = 0; at < m * n * d; ++at) {
    EXPECT_TRUE(at / d / n == at / d % n || s.values()[at] == 0);
  }
  EXPECT_NEAR(Must(NuclearNorm(x)), Must(NuclearNorm(Circulant(x))), 1e-10);
}

TEST_P(Algebra, RanksCountTheFactors) {
  EXPECT_EQ(Must(TubalRank(Times(random.Normals(m, 2, d), random.Normals(2, n, d)))),
            std::min({m, n, size_t{2}}));
  RealTensor still(m, n, d);  // Constant tubes live in face 0 alone.
  for (size_t at = 0; at < m * n * d; ++at) still.values()[at] = x.values()[at / d];
  std::vector<size_t> expected(d);
  expected[0] = std::min(m, n);
  EXPECT_EQ(Must(MultiRank(still)), expected);
}

TEST_P(Algebra, ExpIsItsPowerSeriesAndLogItsInverse) {
  const RealTensor a = Symmetric();
  RealTensor sum = Identity(m, d);
  RealTensor term = sum;
  for (int power = 1; power < 40; ++power) {
    term = Combine(1.0 / power, Times(term, a), 0, term);
    sum = Combine(1, sum, 1, term);
  }
  EXPECT_LT(Distance(Must(Exp(a)), sum), 1e-11);
  EXPECT_LT(Distance(Must(Log(sum)), a), 1e-11);
  EXPECT_TRUE(IsPositiveDefinite(sum));
  EXPECT_FALSE(IsPositiveDefinite(Sym(x)));
}

TEST_P(Algebra, TheDivergenceIsPositiveAndLogIsTheEntropysGradient) {
  const RealTensor w = Must(Exp(Symmetric()));
  EXPECT_GT(Must(Divergence(Must(Exp(Symmetric())), w)), 0);
  EXPECT_NEAR(Must(Divergence(w, w)), 0, 1e-10);
  const RealTensor direction = Symmetric();
  const double difference = Must(Entropy(Combine(1, w, 1e-6, direction))) -
                            Must(Entropy(Combine(1, w, -1e-6, direction)));
  EXPECT_NEAR(difference / 2e-6, Must(InnerProduct(Must(Log(w)), direction)), 1e-6);
}

TEST_P(Algebra, TheDecompositionHasTheLeastTauAndItsEmbeddingHoldsTheTensor) {
  const Decomposition parts = Must(BetaTauDecomposition(x));
  EXPECT_LT(Distance(Combine(1, parts.positive, -1, parts.negative), Sym(x)), 1e-12);
  const size_t p = m + n;
  const RealTensor embedded = Must(Embed(x));
  EXPECT_TRUE(IsPositiveDefinite(Combine(1, embedded, 1e-9, Identity(2 * p, d))));
  EXPECT_NEAR(Must(Trace(embedded)), 2 * Must(NuclearNorm(x)), 1e-10);
  EXPECT_NEAR(embedded(0, m, d - 1) - embedded(p, p + m, d - 1), x(0, 0, d - 1), 1e-12);
  const ComplexTensor faces = Fft(embedded);
  for (size_t f = 0; f < d; ++f) {
    double trace = 0;
    double largest = 0;
    for (size_t a = 0; a < 2 * p; ++a) {
      trace += faces(a, a, f).real();
      largest = std::max(largest, faces(a, a, f).real());
    }
    EXPECT_NEAR(parts.tau[f], trace, 1e-10);
    EXPECT_NEAR(parts.beta[f], largest, 1e-10);
  }
}

TEST(AlgebraErrors, NameTheCause) {
  Random random(1);
  const RealTensor wide = random.Normals(2, 3, 4);
  constexpr Code kInvalid = Code::kInvalidArgument;
  EXPECT_TRUE(Fails(TProduct(wide, wide), kInvalid, "2 x 3 x 4 and 2 x 3 x 4"));
  EXPECT_TRUE(Fails(Trace(wide), kInvalid, "must be square"));
  EXPECT_TRUE(Fails(Exp(random.Normals(2, 2, 3)), kInvalid, "must equal its transpose"));
  EXPECT_TRUE(Fails(Log(Sym(wide)), kInvalid, "must be positive definite"));
  EXPECT_TRUE(Fails(TSvd({}), kInvalid, "empty"));
  EXPECT_TRUE(Fails(NuclearNorm(Combine(NAN, wide, 0, wide)), kInvalid, "must be finite"));
}

}  // namespace
}  // namespace oteg
