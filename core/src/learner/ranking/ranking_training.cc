// How a ranking model learns an event: measure, train, and only then count.
#include <algorithm>
#include <cmath>

#include "base/checks.h"
#include "learner/ranking/candidates/candidate_generator.h"
#include "learner/ranking/ranker/negatives.h"
#include "learner/ranking/ranking_learner.h"

namespace oteg {
namespace {

// An engagement is trained on with a chance that falls in a long run by one user, and faster in a
// run on one item, or a few. The ranker shapes everyone's lists, so it stops listening sooner.
constexpr float kFactorAllowance = 512;
constexpr float kRankerAllowance = 64;
constexpr float kStreakAllowance = 4;
// Lighter engagements count as this heavy, which keeps every number well within a float's range.
constexpr double kLeastWeight = 1e-6;

// A pass is taken as a negative that had this chance of being chosen, and a dislike as a sure one.
constexpr float kChanceOfPassed = 0.1;

// The embeddings have this many examples for one of the ranker's, and one for each of an item's
// first users.
constexpr double kEmbeddingExamplesForOne = 6;
constexpr double kUsersOfYoungItem = 6;

constexpr uint64_t kExamplesOfYoungRanker = 10'000;
// Until then examples are scarce, and each is worth twice the negatives.
constexpr uint64_t kExamplesOfOldRanker = 100'000;
constexpr uint64_t kExamplesForStrangers = 8;  // It has at least one in this many.
constexpr uint64_t kExamplesInUpgrade = 4000;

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
  if (store_.axes.items.retired() > 0) store_.users.Sweep(cell.user);
  const int64_t time = event.time ? absl::ToUnixSeconds(*event.time) : kNoTime;
  const double value = event.value.value_or(1);
  Stamp stamp = store_.Observe(cell.user, time, context.type);
  const bool is_plain = !store_.as_format_2 && (value == 0 || value == 1) && !event.amount;
  stamp.from_list =
      store_.traffic.FollowsPass(cell.user, time, is_plain, value == 0) && !context.led;
  const FeatureExtractor::Request request = {
      .user = context.new_user ? kNoSlot : cell.user,
      .slice = cell.slice,
      .time = store_.timeline.IsFarAhead(time) ? store_.timeline.present() : time,
      .tags = event.tags,
      .newer = stamp.newer,
      .is_event = true};
  const FeatureExtractor extractor(store_, request);
  store_.Expect(extractor.query(), cell.item);
  const uint32_t known_item = context.unlisted_item ? kNoSlot : cell.item;
  const double prediction = Score(extractor, {&known_item, 1})[0];
  if (value < 0 && store_.HasEngagedSince(cell, stamp)) return prediction;
  if (value <= 0) {
    const float novelty = store_.Reject(cell, stamp, value < 0);
    store_.embeddings.LearnRejection(cell, novelty * (value < 0 ? 1 : kChanceOfPassed));
    return prediction;
  }

  if (!store_.as_format_2) store_.LiftDislike(cell, stamp);
  const auto weight = static_cast<float>(std::clamp(value, kLeastWeight, kMaxEngagementWeight));
  if (context.led) {
    // A purchase is real however it came about, so it is counted, and so is coming back to the item
    // after clicking others. But neither is a find to learn from, and only the first links items.
    const bool is_purchase = weight > 1 || event.amount > 0;
    const std::span<const Visit> clicked = VisitsOf(HistoriesOf(cell.user).clicked_in_lists);
    const bool comes_back =
        event.list_id.empty() && !clicked.empty() && clicked.back().item != cell.item;
    LearnClick(context, stamp, weight);
    stamp.from_list = !is_purchase;
    if (is_purchase || comes_back)
      store_.Count(store_.Weigh(cell, weight, stamp, extractor.query().segments));
    return prediction;
  }
  const Engagement engagement = store_.Weigh(cell, weight, stamp, extractor.query().segments);
  if (stamp.from_list) {
    store_.Count(engagement);
    return prediction;
  }
  if (stamp.age == 0 && engagement.usualness > 0) Measure(request, known_item, context.step);
  // An unknown or a disliked item could not have been recommended, so it has nothing to teach.
  if (known_item != kNoSlot && !store_.users[cell.user].Dislikes(cell.item))
    Train(extractor, engagement, context.step);
  store_.Count(engagement);
  return prediction;
}

void RankingLearner::Measure(FeatureExtractor::Request request, uint32_t item, int64_t step) {
  const std::optional<uint64_t> stands_for = RankingTracker::SampleAt(store_.traffic.position());
  if (!stands_for) return;
  constexpr size_t kMiss = RankingTracker::kListLength;
  if (item == kNoSlot) return tracker_.Record(step, *stands_for, kMiss, kMiss);
  // The rest of a basket was not known before it.
  const std::span<const Visit> visits = store_.users[request.user].history.visits();
  while (request.time != kNoTime && request.newer < visits.size() &&
         visits[visits.size() - 1 - request.newer].time == request.time)
    ++request.newer;
  const FeatureExtractor extractor(store_, request);
  Search search = {.count = kMiss, .all_items = true};
  search.Exclude(HistoriesOf(extractor.query().user).disliked);
  const std::vector<ScoredCandidate> list =
      BestCandidates(extractor, search, Scale::kLogarithm,
                     [&](std::span<const uint32_t> items) { return Score(extractor, items); });
  const auto found = std::ranges::find(list, item, &ScoredCandidate::slot);
  tracker_.Record(step, *stands_for, found == list.end() ? kMiss : found - list.begin(),
                  PlaceInTrending(store_.popularity, item));
}

void RankingLearner::Train(const FeatureExtractor& extractor, const Engagement& engagement,
                           int64_t step) {
  const Index cell = engagement.cell;
  const UserRecord& record = store_.users[cell.user];
  SplitMix random(*store_.axes.config.seed, SplitMix(step).Next());
  double draw = random.Uniform();
  const bool in_streak =
      !record.history.empty() && record.history.visits().back().item == cell.item;
  const double excess =
      (in_streak ? static_cast<double>(record.streak) : engagement.echo) / kStreakAllowance;
  draw *= 1 + excess * excess;
  if (draw >= engagement.usualness * store_.traffic.InfluenceOf(record, kFactorAllowance)) return;

  const bool stranger = IsForStranger(extractor.query());
  Ranker& ranker = stranger ? stranger_ranker_ : ranker_;
  TrainingSample& sample = stranger ? stranger_sample_ : sample_;
  const bool late = engagement.stamp.age > 0;
  bool ranks = draw < engagement.usualness * store_.traffic.InfluenceOf(record, kRankerAllowance);
  // A late event did not see today's trends, so it teaches only a ranker that knows little else.
  if (late) ranks &= ranker.examples() < kExamplesOfYoungRanker;
  if (!late && !store_.as_format_2) {
    // Strangers' ranker has few weights, so it needs only their share of the examples.
    sample_.Offer();
    stranger_sample_.Offer();
    ranks &= random.Uniform() < sample.chance();
  }
  if (!ranks && !store_.as_format_2 && store_.popularity[cell.item].users >= kUsersOfYoungItem &&
      random.Uniform() >= kEmbeddingExamplesForOne * sample_.chance())
    return;

  thread_local Batch batch;
  thread_local std::vector<float> offsets;
  const bool personal = ranks || store_.as_format_2;
  const bool thorough = !store_.as_format_2 && ranker.examples() < kExamplesOfOldRanker;
  const NegativeSampler sampler(extractor, !personal ? 0 : thorough ? 2 : 1);
  batch.items.assign(1, cell.item);
  sampler.Draw(cell.item, random, batch.items);
  personal ? extractor.Extract(batch) : extractor.ExtractForEmbeddings(batch);
  Transform(scales_, batch.rows);
  sampler.FindOffsets(batch, offsets);
  store_.embeddings.Learn(cell, extractor.embeddings(), batch, offsets,
                          StrengthOf(engagement.weight), random);

  // A new item goes unclicked mostly for not being shown, so the ranker learns nothing from it.
  const auto is_new = [this](uint32_t item) {
    return store_.popularity.NewnessOf(item) > kLeastNewness;
  };
  if (!ranks || is_new(cell.item)) return;
  for (size_t at = 1; at < offsets.size(); ++at) {
    if (is_new(batch.items[at])) offsets[at] = -INFINITY;
  }
  if (!stranger && !store_.as_format_2) {
    range_.Learn(batch.rows);
    if (engagement.stamp.time != kNoTime && batch.rows[0][kInSession] == 0)
      lasting_ranker_.Learn(batch.rows, offsets, engagement.weight);
    // Where strangers are rare, their ranker also learns from what others are finding.
    if (!late && !engagement.repeat &&
        kExamplesForStrangers * stranger_ranker_.examples() < ranker_.examples())
      stranger_ranker_.Learn(batch.rows, offsets, engagement.weight);
  }
  if (!stranger) DisguiseAsNew(extractor, batch, random);
  const Ranker::Outcome outcome =
      ranker.Learn(batch.rows, offsets, engagement.weight,
                   store_.as_format_2 ? Ranker::kScheduleOfFormat2 : Ranker::kSchedule);
  if (!late) sample.Note(outcome);
}

// The ranker for strangers starts by learning what the other one has been telling them.
void RankingLearner::Upgrade() {
  const FeatureExtractor extractor(store_, {kNoSlot, 0});
  store_.Upgrade();
  const NegativeSampler sampler(extractor, 2);
  SplitMix random(*store_.axes.config.seed);
  Batch batch;
  std::vector<float> offsets;
  std::vector<float> chances;
  for (uint64_t example = 0; example < std::min(kExamplesInUpgrade, ranker_.examples());
       ++example) {
    batch.items.clear();
    sampler.Draw(kNoSlot, random, batch.items);
    if (batch.items.empty()) continue;
    extractor.Extract(batch);
    Transform(scales_, batch.rows);
    sampler.FindOffsets(batch, offsets);
    range_.Learn(batch.rows);
    chances.resize(offsets.size());
    ranker_.Score(batch.rows, chances);
    // With Gumbel noise added, the largest is a draw from their softmax.
    for (size_t at = 0; at < chances.size(); ++at) {
      chances[at] += offsets[at] - Log(-Log(static_cast<float>(random.Uniform())));
    }
    const size_t chosen = std::ranges::max_element(chances) - chances.begin();
    std::swap(batch.rows[0], batch.rows[chosen]);
    std::swap(offsets[0], offsets[chosen]);
    stranger_ranker_.Learn(batch.rows, offsets, 1);
  }
}

// Now and then a tagged item is shown to the ranker as a new one, so that it learns to expect of
// new items what it does of any with such tags.
void RankingLearner::DisguiseAsNew(const FeatureExtractor& extractor, Batch& batch,
                                   SplitMix& random) const {
  for (size_t at = 0; at < batch.items.size(); ++at) {
    const uint32_t item = batch.items[at];
    if (store_.axes.catalog.TermsOf(item).empty() || store_.popularity[item].users == 0 ||
        random.Uniform() >= kDisguisedShare)
      continue;
    batch.rows[at] =
        extractor.ExtractAsNew(item, (uint64_t{1} << random.Below(kOctavesOfYouth)) - 1);
    Transform(scales_, {&batch.rows[at], 1});
  }
}

void RankingLearner::Prefetch(Index soon, Index later) const {
  store_.embeddings.PrefetchUser(later.user);
  store_.embeddings.PrefetchCandidates({&soon.item, 1}, soon.user);
  store_.popularity.Prefetch(soon.item, soon.slice);
  oteg::Prefetch(std::span(&store_.users[later.user], 1));
  const std::span<const Visit> visits = store_.users[soon.user].history.visits();
  if (!visits.empty()) oteg::Prefetch(visits.last(std::min(visits.size(), Query::kMostRecent)));
}

}  // namespace oteg
