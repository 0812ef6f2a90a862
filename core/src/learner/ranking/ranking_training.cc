// How a ranking model learns an event: measure, train, and only then count.
#include <algorithm>
#include <cmath>

#include "base/checks.h"
#include "learner/ranking/candidates/sources.h"
#include "learner/ranking/ranker/negatives.h"
#include "learner/ranking/ranking_learner.h"

namespace oteg {
namespace {

// An engagement is trained on with a chance that falls in a long run by one user, and faster in a
// run on one item. The ranker shapes everyone's lists, so it stops listening sooner.
constexpr float kFactorAllowance = 512;
constexpr float kRankerAllowance = 64;
constexpr float kStreakAllowance = 4;
// Lighter engagements count as this heavy, which keeps every number well within a float's range.
constexpr double kLeastWeight = 1e-6;

// A pass is taken as a negative that had this chance of being chosen, and a dislike as a sure one.
constexpr float kChanceOfPassed = 0.1;

constexpr float kDisguisedShare = 0.06;
constexpr float kLeastNewness = 0.25;
constexpr int kOctavesOfYouth = 12;  // An item is new for up to 2^this ticks.

constexpr size_t kTrendingHalfLife = 2;  // Of the list that the model is measured beside.

// How many of the trending items are hotter than `item`.
size_t PlaceInTrending(const Popularity& popularity, uint32_t item) {
  std::vector<uint32_t> items = TrendingItems(popularity);
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
  if (!std::ranges::binary_search(items, item)) return RankingTracker::kListLength;
  const auto key_of = [&](uint32_t slot) {
    return std::pair(popularity.HeatOf(popularity[slot])[kTrendingHalfLife], slot);
  };
  const auto own = key_of(item);
  return std::ranges::count_if(items, [&](uint32_t other) { return key_of(other) > own; });
}

}  // namespace

absl::Status CheckRankingFeedback(const Event& event) {
  if (event.gradient) {
    return Invalid(
        "gradient = {}: a ranking model compares items with each other, so one cell has no "
        "gradient; send a value, or nothing for a click",
        *event.gradient);
  }
  OTEG_RETURN_IF_ERROR(CheckNumber("value", event.value));
  return CheckNumber("served", event.served);
}

double RankingLearner::Learn(const EventContext& context, const Event& event) {
  const Index cell = context.cell;
  const Index before = {context.new_user ? kNoSlot : cell.user,
                        context.unlisted_item ? kNoSlot : cell.item, cell.slice};
  if (store_.axes.items.retired() > 0) store_.users.Sweep(cell.user);
  const double value = event.value.value_or(1);
  if (value <= 0) {
    const double prediction = Predict(before);
    const float novelty = store_.Reject(cell, value < 0);
    store_.embeddings.LearnRejection(cell, novelty * (value < 0 ? 1 : kChanceOfPassed));
    return prediction;
  }

  Measure(before, context.step);
  const auto weight = static_cast<float>(std::clamp(value, kLeastWeight, kMaxEngagementWeight));
  const UserRecord& record = store_.users[cell.user];
  SplitMix random(*store_.axes.config.seed, SplitMix(context.step).Next());
  double draw = random.Uniform();
  if (!record.history.empty() && record.history.visits().back().item == cell.item) {
    const double excess = record.counts.streak / kStreakAllowance;
    draw *= 1 + excess * excess;
  }
  // An unknown or a disliked item could not have been recommended, so it has nothing to teach.
  const bool trains = !context.unlisted_item && !record.Dislikes(cell.item) &&
                      draw < store_.traffic.InfluenceOf(record, kFactorAllowance);
  const bool mixes = draw < store_.traffic.InfluenceOf(record, kRankerAllowance);
  const double prediction = trains ? Train(cell, before, weight, mixes, random) : Predict(before);
  store_.Count(store_.Weigh(cell, weight));
  return prediction;
}

void RankingLearner::Measure(Index before, int64_t step) {
  const std::optional<uint64_t> stands_for = RankingTracker::SampleAt(store_.traffic.position());
  if (!stands_for) return;
  constexpr size_t kMiss = RankingTracker::kListLength;
  if (before.item == kNoSlot) return tracker_.Record(step, *stands_for, kMiss, kMiss);
  Search search = {.user = before.user, .slice = before.slice, .count = kMiss, .all_items = true};
  search.Exclude(HistoriesOf(before.user).disliked);
  const std::vector<ScoredCandidate> list = Best(search);
  const auto found = std::ranges::find(list, before.item, &ScoredCandidate::slot);
  tracker_.Record(step, *stands_for, found == list.end() ? kMiss : found - list.begin(),
                  PlaceInTrending(store_.popularity, before.item));
}

double RankingLearner::Train(Index cell, Index before, float weight, bool with_ranker,
                             SplitMix& random) {
  thread_local Batch batch;
  thread_local std::vector<float> offsets;
  const FeatureExtractor extractor(store_, before.user, cell.slice);
  const NegativeSampler sampler(extractor);
  batch.items.assign(1, cell.item);
  sampler.Draw(cell.item, random, batch.items);
  Describe(extractor, batch);
  for (const uint32_t item : extractor.query().recent)
    store_.co_occurrence.NeighboursOf(cell.item).Prefetch(item);
  double prediction = 0;
  Score(extractor, batch, {&prediction, 1});

  // Each score is corrected for the item's chance of being drawn.
  offsets.resize(batch.items.size());
  for (size_t at = 0; at < offsets.size(); ++at) {
    offsets[at] = -Log(sampler.ChanceOf(batch, at));
  }
  store_.embeddings.Learn(cell, extractor.embeddings(), batch, offsets, StrengthOf(weight), random);
  // A new item goes unclicked mostly for not being shown, so the ranker learns nothing from it.
  const auto is_new = [this](uint32_t item) {
    return store_.popularity.NewnessOf(item) > kLeastNewness;
  };
  if (with_ranker && !is_new(cell.item)) {
    for (size_t at = 1; at < offsets.size(); ++at) {
      if (is_new(batch.items[at])) offsets[at] = -INFINITY;
    }
    DisguiseAsNew(extractor, batch, random);
    ranker_.Learn(batch.rows, offsets, weight);
  }
  return prediction;
}

// Now and then a tagged item is shown to the ranker as a new one, so that it learns to expect of
// new items what it does of any with such tags.
void RankingLearner::DisguiseAsNew(const FeatureExtractor& extractor, Batch& batch,
                                   SplitMix& random) const {
  for (size_t at = 0; at < batch.items.size(); ++at) {
    const uint32_t item = batch.items[at];
    if (store_.axes.catalog.TagsOf(item).empty() || store_.popularity[item].users == 0 ||
        random.Uniform() >= kDisguisedShare)
      continue;
    batch.rows[at] =
        extractor.ExtractAsNew(item, (uint64_t{1} << random.Below(kOctavesOfYouth)) - 1);
    Transform(scales_, {&batch.rows[at], 1});
  }
}

void RankingLearner::Prefetch(Index soon, Index later) const {
  store_.embeddings.tensor().Prefetch(soon);
  oteg::Prefetch(std::span(&store_.users[later.user], 1));
  const std::span<const Visit> visits = store_.users[soon.user].history.visits();
  if (!visits.empty()) oteg::Prefetch(visits.last(std::min(visits.size(), Query::kMostRecent)));
}

}  // namespace oteg
