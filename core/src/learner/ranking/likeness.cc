#include "learner/ranking/likeness.h"

#include <cmath>

namespace oteg {
namespace {

constexpr float kLikenessPriorUsers = 5;
// At 1/2 the measure is a cosine, in which a bestseller is like everything.
constexpr float kPopularityPower = 0.75;
constexpr float kWeightOfTags = 0.1;
constexpr float kWeightOfFactors = 0.02;

}  // namespace

std::vector<double> Likenesses(const Viewpoint& view, std::span<const uint32_t> items) {
  const Evidence& evidence = view.evidence();
  const Trends& trends = evidence.trends();
  const auto users_of = [&](uint32_t item) {
    return static_cast<float>(trends[item].users) + kLikenessPriorUsers;
  };
  const uint32_t subject = view.recent()[0];
  std::vector<double> values(items.size());
  for (size_t at = 0; at < items.size(); ++at) {
    values[at] = kWeightOfTags * view.taste().LikenessOf(items[at]);
    if (trends[subject].users == 0 || trends[items[at]].users == 0) continue;
    values[at] +=
        kWeightOfFactors * evidence.sequences.Predict(view.query(), items[at]).cosine_with_newest;
  }
  std::vector<Match> matches(items.size() + 1);
  matches.resize(MatchNeighbours(view.lists(), items, matches.data()));
  for (const Match& match : matches) {
    const float share = match.affinity->together / (trends[subject].mass + kLikenessPriorUsers);
    values[match.row] +=
        share * Exp(kPopularityPower * Log(users_of(subject) / users_of(items[match.row])));
  }
  // Only a forged snapshot can overflow.
  for (double& value : values) value = std::isfinite(value) ? value : 0;
  return values;
}

}  // namespace oteg
