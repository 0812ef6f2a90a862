#include "learner/ranking/usual_order.h"

namespace oteg {
namespace {

// A likeness is taken as about the square root of a chance.
constexpr float kLeastLikeness = 0.025;  // More than a likeness can be below zero.
constexpr float kLikenessPower = 2;
constexpr size_t kVotedForBasket = 400;

}  // namespace

RankingLearner::UsualOrder::UsualOrder(const RankingLearner& learner,
                                       FeatureExtractor::Request request,
                                       const ListSubject& subject)
    : learner_(learner) {
  const FeatureStore& store = learner.store_;
  std::vector<uint32_t> recent(request.recent.begin(), request.recent.end());
  if (subject.similar) {
    // Each must come last in the history, where a disliked one has no place.
    if (std::ranges::any_of(
            recent, [&](uint32_t item) { return store.users[request.user].Dislikes(item); })) {
      request.user = kNoSlot;
      request.newer = 0;
    }
    for (const uint32_t& item : recent) {
      request.recent = {&item, 1};
      likenesses_.emplace_back(extractors_.emplace_back(store, request), subject);
    }
    return;
  }
  const std::span<const uint32_t> basket =
      request.recent.last(std::min(subject.basket, recent.size()));
  if (basket.empty()) extractors_.emplace_back(store, request);
  for (const uint32_t item : basket) {
    recent.resize(recent.size() - (extractors_.empty() ? basket.size() : 1));
    recent.push_back(item);
    request.recent = recent;
    extractors_.emplace_back(store, request);
  }
}

void RankingLearner::UsualOrder::Offer(CandidateSet& candidates) const {
  for (const Likeness& likeness : likenesses_) likeness.Offer(candidates);
  for (const FeatureExtractor& each : extractors_) {
    if (&each != &extractor()) OfferVoted(each, kVotedForBasket / extractors_.size(), candidates);
  }
}

std::vector<double> RankingLearner::UsualOrder::ValuesOf(std::span<const uint32_t> items) const {
  if (likenesses_.empty())
    return ScoreInBatches(
        items, [this](Batch& batch, std::span<float> scores) { Describe(batch, scores); });
  std::vector<double> means(items.size());
  for (const Likeness& likeness : likenesses_) {
    const std::vector<double> values = likeness.Of(items);
    for (size_t at = 0; at < items.size(); ++at)
      means[at] += values[at] / static_cast<double>(likenesses_.size());
  }
  return means;
}

void RankingLearner::UsualOrder::Describe(Batch& batch, std::span<float> scores) const {
  if (!likenesses_.empty()) {
    extractor().Extract(batch);
    Transform(learner_.scales_, batch.rows);
    std::ranges::transform(ValuesOf(batch.items), scores.begin(), [](double likeness) {
      return kLikenessPower * Log(kLeastLikeness + static_cast<float>(likeness));
    });
    return;
  }
  learner_.Score(extractors_.back(), batch, scores);
  std::array<float, kItemsInBatch> own;
  // Their chances are summed. The rows that are left are the first extractor's.
  for (auto each = std::next(extractors_.rbegin()); each != extractors_.rend(); ++each) {
    learner_.Score(*each, batch, std::span(own).first(scores.size()));
    for (size_t at = 0; at < scores.size(); ++at)
      scores[at] = std::max(scores[at], own[at]) + Log(1 + Exp(-std::abs(scores[at] - own[at])));
  }
  const float count = Log(static_cast<float>(extractors_.size()));
  for (float& score : scores.first(extractors_.size() > 1 ? scores.size() : 0)) score -= count;
}

}  // namespace oteg
