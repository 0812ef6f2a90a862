// Ratings like MovieLens 1M's: one pass of the default model, beside batch alternating least
// squares.
#include <Eigen/Dense>
#include <cmath>
#include <numeric>

#include "absl/container/flat_hash_set.h"
#include "measure.h"

namespace oteg {
namespace {

constexpr std::array<int, 2> kIds = {6000, 3700};
constexpr size_t kRatings = 1'000'000;
constexpr size_t kFitted = kRatings / 10 * 9;
constexpr int kRank = 10;

struct Rating {
  std::array<int, 2> ids;
  double value;
};

// Activity is log-normal, no pair is rated twice, and the factors' strengths fall by 0.85 each. The
// standard deviations are 0.4 and 0.45 for the biases, 0.45 for the factors' term and 0.8 for
// noise.
std::vector<Rating> MakeRatings() {
  Random random(1);
  std::array<std::vector<double>, 2> shares;
  std::array<Eigen::MatrixXd, 2> rows;  // A bias, then the factors.
  for (const int side : {0, 1}) {
    for (int id = 0; id < kIds[side]; ++id)
      shares[side].push_back(std::exp((1 + 0.3 * side) * random.Normal()));
    std::partial_sum(shares[side].begin(), shares[side].end(), shares[side].begin());
    rows[side] =
        Eigen::MatrixXd::NullaryExpr(1 + kRank, kIds[side], [&] { return random.Normal(); });
  }
  Eigen::VectorXd strengths =
      Eigen::VectorXd::NullaryExpr(kRank, [](Eigen::Index at) { return std::pow(0.85, at); });
  strengths *= 0.45 / strengths.norm();
  const auto draw = [&](int side) {
    const double share = random.Uniform() * shares[side].back();
    return static_cast<int>(std::ranges::lower_bound(shares[side], share) - shares[side].begin());
  };
  std::vector<Rating> ratings;
  for (absl::flat_hash_set<int> rated; ratings.size() < kRatings;) {
    const int i = draw(0);
    const int j = draw(1);
    if (!rated.insert(i * kIds[1] + j).second) continue;
    const double taste =
        rows[0].col(i).tail(kRank).cwiseProduct(strengths).dot(rows[1].col(j).tail(kRank));
    ratings.push_back(
        {{i, j}, 3.6 + 0.4 * rows[0](0, i) + 0.45 * rows[1](0, j) + taste + 0.8 * random.Normal()});
  }
  for (size_t at = kRatings; at > 1; --at)
    std::swap(ratings[at - 1], ratings[random.Below(static_cast<int64_t>(at))]);
  return ratings;
}

double AlsRmse(std::span<const Rating> ratings, int rank, double penalty) {
  constexpr double kBiasPenalty = 4;
  Random random(2);
  double mean = 0;
  for (const Rating& rating : ratings.first(kFitted)) mean += rating.value / kFitted;
  std::array<Eigen::MatrixXd, 2> rows;
  std::array<std::vector<std::vector<const Rating*>>, 2> ratings_of;
  for (const int side : {0, 1}) {
    rows[side] =
        Eigen::MatrixXd::NullaryExpr(1 + rank, kIds[side], [&] { return random.Normal() / 10; });
    ratings_of[side].resize(kIds[side]);
    for (const Rating& rating : ratings.first(kFitted))
      ratings_of[side][rating.ids[side]].push_back(&rating);
  }
  for (int half = 0; half < 2 * 20; ++half) {
    const int side = half % 2;
    for (int id = 0; id < kIds[side]; ++id) {
      const std::vector<const Rating*>& own = ratings_of[side][id];
      Eigen::MatrixXd others(1 + rank, own.size());
      Eigen::VectorXd targets(own.size());
      for (Eigen::Index at = 0; at < targets.size(); ++at) {
        others.col(at) = rows[1 - side].col(own[at]->ids[1 - side]);
        targets[at] = own[at]->value - mean - std::exchange(others(0, at), 1);
      }
      Eigen::MatrixXd squares = others * others.transpose();
      squares.diagonal().array() += penalty;
      squares(0, 0) += kBiasPenalty - penalty;
      rows[side].col(id) = squares.llt().solve(others * targets);
    }
  }
  double squares = 0;
  for (const auto& [ids, value] : ratings.subspan(kFitted)) {
    const auto user = rows[0].col(ids[0]);
    const auto item = rows[1].col(ids[1]);
    squares += std::pow(mean + user[0] + item[0] + user.tail(rank).dot(item.tail(rank)) - value, 2);
  }
  return std::sqrt(squares / (kRatings - kFitted));
}

}  // namespace

void BenchRatings() {
  const std::vector<Rating> ratings = MakeRatings();
  double best = INFINITY;
  for (const int rank : {6, 10, 15}) {
    for (const double penalty : {6, 10, 15}) {
      const double rmse = AlsRmse(ratings, rank, penalty);
      fmt::print("ALS of rank {}, with a penalty of {}: RMSE {:.4f}\n", rank, penalty, rmse);
      best = std::min(best, rmse);
    }
  }
  std::vector<Event> events;
  events.reserve(ratings.size());
  for (const auto& [ids, value] : ratings)
    events.push_back({.cell = {ids[0], ids[1]}, .value = value});
  for (const int64_t rule : {2, 1}) {
    const double rmse =
        Rmse(Play({.ids = IdKind::kIndex, .learning_rule = rule}, events), events, kFitted);
    Report(fmt::format("rule {}: RMSE on the last tenth / the best ALS", rule),
           fmt::format("{:.4f}", rmse), fmt::format("{:.4f}", best), rmse / best, AtMost(1.01));
  }
}

}  // namespace oteg
