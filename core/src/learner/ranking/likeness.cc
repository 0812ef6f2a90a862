#include "learner/ranking/likeness.h"

#include <cmath>

#include "learner/ranking/baskets.h"

namespace oteg {
namespace {

constexpr float kLikenessPriorUsers = 5;
// At 1/2 the measure is a cosine, in which a bestseller is like everything.
constexpr float kPopularityPower = 0.75;
constexpr float kWeightOfTags = 0.1;
constexpr float kWeightOfFactors = 0.02;

constexpr size_t kUsersOfSubject = 512;
constexpr size_t kCompanions = 8;  // Whose own purchases show what has the same company.
constexpr size_t kUsersOfCompanion = 96;
constexpr size_t kLenders = 4;  // Alternatives whose own purchases fill in for an item's few.
constexpr float kBorrowedWeight = 0.3;
constexpr size_t kOfferedItems = 100;
constexpr float kRelatedInTogether = 0.02;
constexpr float kPriorCompany = 5e-4;
// Of the strongest complement's share, at which an item is half one.
constexpr float kComplementShare = 0.2;
// Where three things go together, each pair keeps the same company without being substitutes.
constexpr float kLossOfComplement = 0.75;
constexpr float kHalfRelated = 0.1;

float ShareIn(const FlatMap<uint32_t, float>& shares, uint32_t item) {
  const auto found = shares.find(item);
  return found != shares.end() ? found->second : 0;
}

// Largest first.
std::vector<std::pair<float, uint32_t>> LargestOf(const FlatMap<uint32_t, float>& shares,
                                                  size_t most) {
  std::vector<std::pair<float, uint32_t>> ranked;
  ranked.reserve(shares.size());
  for (const auto& [item, share] : shares) ranked.emplace_back(share, item);
  const auto count = static_cast<ptrdiff_t>(std::min(most, ranked.size()));
  std::ranges::partial_sort(ranked, ranked.begin() + count, std::greater());
  ranked.resize(count);
  return ranked;
}

}  // namespace

Likeness::Likeness(const FeatureExtractor& extractor, const ListSubject& subject)
    : extractor_(extractor), kind_(*subject.similar) {
  if (kind_ == SimilarKind::kRelated) return;
  const FeatureStore& store = extractor.store();
  const uint32_t item = extractor.query().recent[0];
  // What is in everyone's basket says little of this item.
  const auto discount = [&](Shares& shares) {
    float largest = 0;
    for (auto& [other, share] : shares) {
      const auto ratio = static_cast<float>((store.popularity[item].users + kLikenessPriorUsers) /
                                            (store.popularity[other].users + kLikenessPriorUsers));
      if (ratio < 1) share *= Exp(kPopularityPower * Log(ratio));
      largest = std::max(largest, share);
    }
    return largest;
  };
  together_ = SharesOfBaskets(store, item, subject.purchase_type, kUsersOfSubject);
  discount(together_);
  for (const auto& [weight, companion] : LargestOf(together_, kCompanions)) {
    for (const auto& [other, share] :
         SharesOfBaskets(store, companion, subject.purchase_type, kUsersOfCompanion))
      same_company_.try_emplace(other).first->second += weight * share;
  }
  same_company_.erase(item);
  most_company_ = discount(same_company_);

  Shares borrowed;
  for (const auto& [company, lender] : LargestOf(same_company_, kLenders)) {
    for (const auto& [other, share] :
         SharesOfBaskets(store, lender, subject.purchase_type, kUsersOfCompanion))
      borrowed.try_emplace(other).first->second += kBorrowedWeight / kLenders * share;
  }
  borrowed.erase(item);
  discount(borrowed);
  for (const auto& [other, share] : borrowed) together_.try_emplace(other).first->second += share;
  for (const auto& [other, share] : together_) most_together_ = std::max(most_together_, share);
}

void Likeness::Offer(CandidateSet& candidates) const {
  Shares allowed = kind_ == SimilarKind::kAlternatives ? same_company_ : together_;
  absl::erase_if(allowed, [&](const auto& entry) { return !candidates.Allows(entry.first); });
  for (const auto& [share, item] : LargestOf(allowed, kOfferedItems)) candidates.Offer(item);
}

std::vector<double> Likeness::Of(std::span<const uint32_t> items) const {
  std::vector<double> values = RelatednessOf(items);
  for (size_t at = 0; at < items.size() && kind_ != SimilarKind::kRelated; ++at) {
    const float together = ShareIn(together_, items[at]);
    if (kind_ == SimilarKind::kBoughtTogether) {
      values[at] = together + kRelatedInTogether * values[at];
      continue;
    }
    const float complement =
        together > 0 ? together / (together + kComplementShare * most_together_) : 0;
    const float company = ShareIn(same_company_, items[at]) / (most_company_ + kPriorCompany);
    const double related = std::max(0.0, values[at]) / (std::abs(values[at]) + kHalfRelated);
    values[at] = (2 * extractor_.tags().LikenessOf(items[at]) +
                  company * (1 - kLossOfComplement * complement) + related * (1 - complement) / 2) /
                 4;
  }
  return values;
}

std::vector<double> Likeness::RelatednessOf(std::span<const uint32_t> items) const {
  const FeatureExtractor& extractor = extractor_;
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
