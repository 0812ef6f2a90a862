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

std::vector<double> Likenesses(const FeatureExtractor& extractor, std::span<const uint32_t> items) {
  const Popularity& popularity = extractor.query().popularity;
  const auto users_of = [&](uint32_t item) {
    return static_cast<float>(popularity[item].users) + kLikenessPriorUsers;
  };
  const uint32_t subject = extractor.query().recent[0];
  std::vector<double> values(items.size());
  for (size_t at = 0; at < items.size(); ++at) {
    values[at] = kWeightOfTags * extractor.tags().LikenessOf(items[at]);
    if (popularity[subject].users == 0 || popularity[items[at]].users == 0) continue;
    values[at] += kWeightOfFactors * extractor.embeddings().LikenessOf(items[at]);
  }
  for (const Match& match : MatchItems(extractor.co_occurrence().lists().first(1), items)) {
    const auto [next, together] = *match.weights;
    const float share = together / (popularity[subject].mass + kLikenessPriorUsers);
    values[match.row] +=
        share * Exp(kPopularityPower * Log(users_of(subject) / users_of(items[match.row])));
  }
  // Only a forged snapshot can overflow.
  for (double& value : values) value = std::isfinite(value) ? value : 0;
  return values;
}

}  // namespace oteg
