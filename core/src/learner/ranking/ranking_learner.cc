// A ranking model's scores and lists. How it learns is in ranking_training.cc.
#include "learner/ranking/ranking_learner.h"

#include <algorithm>
#include <cmath>

#include "absl/time/clock.h"
#include "base/fields.h"
#include "learner/ranking/candidates/candidate_generator.h"
#include "learner/ranking/reasons.h"
#include "learner/ranking/rules.h"
#include "learner/ranking/usual_order.h"
#include "oteg/status.h"

namespace oteg {
namespace {

enum LearnerField : uint8_t {
  kStore = 1,
  kRanker,
  kTracker,
  kUpgraded,
  kClickModel,
  kLastingRanker
};

// Before it has learnt anything, it favours what is popular, came next for others, or shares tags.
Ranker NewRanker(uint64_t seed) {
  FeatureRow first{};
  first[kTrend + 2] = 1;
  first[kNextToFew] = 0.5;
  first[kTagsOfAll] = 0.5;
  // Tags and the later columns may come only after much training, and must then add no noise.
  ColumnSet random_inputs = ~ColumnSet() >> (kColumns - kFormat2Columns);
  for (const Column column : kTagColumns) random_inputs.reset(column);
  return {seed, {}, first, random_inputs};
}

// It reads only what an item's own click can move one way, and another item's click the other.
Ranker NewStrangerRanker(uint64_t seed) {
  Slopes slopes;
  slopes.fill(Slope::kFlat);
  ColumnSet random_inputs;
  FeatureRow first{};
  for (size_t column = kTrend; column <= kUsers; ++column) {
    slopes[column] = Slope::kRising;
    random_inputs.set(column);
    first[column] = 0.4;
  }
  slopes[kIdleness] = Slope::kFalling;
  Segments::MarkShares(slopes);
  NumberRanks::MarkRanks(slopes);
  return {seed, slopes, first, random_inputs};
}

// It reads only what lasts: no short trend, and nothing of the user's latest visit.
Ranker NewLastingRanker(uint64_t seed) {
  Slopes slopes;
  slopes.fill(Slope::kFlat);
  ColumnSet random_inputs;
  for (const Column column : {Column(kTrend + 3), kUsers, kSliceShare, kWithAll, kVoters,
                              kOwnWeight, kHistorySize, kUsersOfRecent, kSeen, kSeenInSlice,
                              kItemRepeats, kUserRepeats, kSeenAndUserRepeats, kTensor}) {
    slopes[column] = Slope::kFree;
    random_inputs.set(column);
  }
  for (const Column column : {kTagCount, kTagsLikeAll, kTagsOfAll, kTagLift})
    slopes[column] = Slope::kFree;
  std::fill(&slopes[kOwnType], &slopes[kSegments], Slope::kFree);
  std::fill(&slopes[kNumbers], &slopes[kUsualScore], Slope::kFree);
  FeatureRow first{};
  first[kTrend + 3] = 1;
  return {seed, slopes, first, random_inputs};
}

// By their heat at the longest half-life, for anyone.
std::vector<ScoredCandidate> BestSellers(const FeatureStore& store, const Search& search) {
  return BestCandidates(FeatureExtractor(store, {kNoSlot, 0}), search, Scale::kSize,
                        [&](std::span<const uint32_t> items) {
                          std::vector<double> heats;
                          heats.reserve(items.size());
                          for (const uint32_t item : items)
                            heats.push_back(store.popularity.HeatOf(store.popularity[item]).back());
                          return heats;
                        });
}

FeatureExtractor::Request RequestOf(const Search& search) {
  return {search.user, search.slice, search.time, search.tags, search.recent};
}

}  // namespace

RankingLearner::RankingLearner(const Axes& axes)
    : store_(axes),
      ranker_(NewRanker(*axes.config.seed)),
      stranger_ranker_(NewStrangerRanker(*axes.config.seed)),
      lasting_ranker_(NewLastingRanker(*axes.config.seed)) {}

void RankingLearner::Ablate(const Ablation& ablation) {
  for (size_t column = 0; column < kColumns; ++column) {
    if (ablation.columns[column]) scales_[column] = 0;
  }
  if (!ablation.hidden_layer) return;
  ranker_.DropHiddenLayer();
  stranger_ranker_.DropHiddenLayer();
}

std::vector<double> RankingLearner::ScoreInBatches(
    std::span<const uint32_t> items, absl::FunctionRef<void(Batch&, std::span<float>)> score) {
  thread_local Batch batch;
  std::vector<double> values;
  values.reserve(items.size());
  for (size_t first = 0; first < items.size(); first += kItemsInBatch) {
    const auto some = items.subspan(first, std::min(kItemsInBatch, items.size() - first));
    batch.items.assign(some.begin(), some.end());
    std::array<float, kItemsInBatch> scores;
    score(batch, std::span(scores).first(some.size()));
    // Only a forged snapshot can overflow, and even its scores must have an order.
    for (const float value : std::span(scores).first(some.size()))
      values.push_back(std::isfinite(value) ? value : 0);
  }
  return values;
}

const Ranker& RankingLearner::RankerFor(const Query& query) const {
  constexpr uint64_t kExamplesToLast = 500;
  if (IsForStranger(query)) return stranger_ranker_;
  return query.is_well_ahead && lasting_ranker_.examples() >= kExamplesToLast ? lasting_ranker_
                                                                              : ranker_;
}

void RankingLearner::Score(const FeatureExtractor& extractor, Batch& batch,
                           std::span<float> scores) const {
  const bool stranger = IsForStranger(extractor.query());
  extractor.Extract(batch);
  std::array<float, kItemsInBatch> penalties;
  ApplyRules(extractor, batch, std::span(penalties).first(scores.size()));
  Transform(scales_, batch.rows);
  for (size_t at = 0; at < scores.size() && !stranger; ++at)
    penalties[at] -= range_.Clamp(batch.rows[at]);
  RankerFor(extractor.query()).Score(batch.rows, scores);
  for (size_t at = 0; at < scores.size(); ++at) scores[at] -= penalties[at];
}

std::vector<double> RankingLearner::Score(const FeatureExtractor& extractor,
                                          std::span<const uint32_t> items) const {
  return ScoreInBatches(
      items, [&](Batch& batch, std::span<float> scores) { Score(extractor, batch, scores); });
}

double RankingLearner::Predict(Index cell) const {
  const FeatureExtractor extractor(store_, {cell.user, cell.slice, DefaultTime(absl::Now())});
  return Score(extractor, {&cell.item, 1})[0];
}

absl::Status RankingLearner::PredictAll(std::span<const uint32_t> users,
                                        std::span<const uint32_t> items, RowSink<double> sink,
                                        const Cancellation& cancellation) const {
  const int64_t time = DefaultTime(absl::Now());
  RealTensor row(1, items.size(), *store_.axes.config.d);
  for (const uint32_t user : users) {
    for (uint32_t k = 0; k < row.depth(); ++k) {
      OTEG_RETURN_IF_ERROR(Poll(cancellation));
      const std::vector<double> scores = Score(FeatureExtractor(store_, {user, k, time}), items);
      for (size_t j = 0; j < items.size(); ++j) row(0, j, k) = scores[j];
    }
    OTEG_RETURN_IF_ERROR(sink(row.values()));
  }
  return absl::OkStatus();
}

std::vector<ScoredCandidate> RankingLearner::Best(const Search& search) const {
  if (search.best_sellers) return BestSellers(store_, search);
  const bool is_impersonal = search.subject.similar && !search.placement;
  const UsualOrder usual(*this,
                         is_impersonal
                             ? FeatureExtractor::Request{.user = kNoSlot, .recent = search.recent}
                             : RequestOf(search),
                         search.subject);
  if (search.placement) return BestAtPlacement(usual, search);
  return BestCandidates(
      usual.extractor(), search, usual.scale(),
      [&](std::span<const uint32_t> items) { return usual.ValuesOf(items); },
      [&](CandidateSet& candidates) { usual.Offer(candidates); });
}

// The item's score for each user, plus the logarithm of how active they have lately been. On real
// logs that finds more takers than a score that has been normalised for each user.
std::vector<double> RankingLearner::ScoreUsers(std::span<const uint32_t> users, uint32_t item,
                                               uint32_t slice, int64_t time) const {
  constexpr double kLeastActivity = 0.01;
  constexpr double kRecentShare = 0.05;  // Of the model's life: a visit that old counts half.
  const uint64_t now = store_.popularity.now();
  std::vector<double> values;
  values.reserve(users.size());
  for (const uint32_t user : users) {
    double activity = kLeastActivity;
    for (const Visit& visit : store_.users[user].history.visits())
      activity +=
          1 / (1 + static_cast<double>(TicksSince(visit, now)) / (kRecentShare * Plus1(now)));
    values.push_back(Score(FeatureExtractor(store_, {user, slice, time}), {&item, 1})[0] +
                     std::log(activity));
  }
  return values;
}

bool RankingLearner::IsEstablished(uint32_t user) const {
  const UserRecord& record = store_.users[user];
  const size_t taken =
      record.history.size() + (record.showings() ? record.showings()->clicked.size() : 0);
  return taken > (store_.traffic.IsCalm() ? 0 : 1) ||
         (record.rejections() && !record.rejections()->dislikes.empty());
}

bool RankingLearner::CanCompare(uint32_t item) const {
  return store_.popularity[item].users > 0 || !store_.axes.catalog.TermsOf(item).empty();
}

Histories RankingLearner::HistoriesOf(uint32_t user) const {
  const UserRecord& record = store_.users[user];
  const Rejections* rejections = record.rejections();
  const Showings* showings = record.showings();
  return {&record.history, rejections ? &rejections->passes : nullptr,
          rejections ? &rejections->dislikes : nullptr, showings ? &showings->clicked : nullptr,
          showings ? &showings->passed : nullptr};
}

Ordering RankingLearner::OrderingAt(uint32_t placement) const {
  const Placement* found = clicks_.Find(placement);
  return found != nullptr ? found->ordering() : Ordering::kUsual;
}

void RankingLearner::ForgetItem(uint32_t item) {
  store_.ForgetItem(item);
  clicks_.ForgetItem(item);
}

void RankingLearner::SweepItems(Pauses& pauses) {
  store_.Sweep(pauses);
  clicks_.Sweep(pauses);
}

std::vector<Reasons> RankingLearner::Explain(const Search& search,
                                             std::span<const ScoredCandidate> winners) const {
  return ReasonsFor(FeatureExtractor(store_, RequestOf(search)), winners);
}

void RankingLearner::Save(Encoder& out) const {
  FieldWriter fields(out);
  store_.Save(fields.Field(kStore));
  ranker_.Save(fields.Field(kRanker));
  tracker_.Save(fields.Field(kTracker));
  if (!store_.as_format_2) {
    stranger_ranker_.Save(fields.Field(kUpgraded));
    range_.Save(out);
    sample_.Save(out);
    stranger_sample_.Save(out);
  }
  if (clicks_.reports() > 0) clicks_.Save(fields.Field(kClickModel));
  if (lasting_ranker_.examples() > 0) lasting_ranker_.Save(fields.Field(kLastingRanker));
  fields.End();
}

void RankingLearner::Load(Decoder& in, int format) {
  FieldReader fields(in, format, kTracker);
  if (fields.Require(kStore)) store_.Load(in, format);
  if (fields.Require(kRanker)) ranker_.Load(in, format);
  if (fields.Require(kTracker)) tracker_.Load(in);
  store_.as_format_2 = !fields.Has(kUpgraded);
  if (!store_.as_format_2) {
    stranger_ranker_.Load(in, format);
    range_.Load(in);
    sample_.Load(in);
    stranger_sample_.Load(in);
  }
  if (fields.Has(kClickModel)) clicks_.Load(in);
  if (fields.Has(kLastingRanker)) lasting_ranker_.Load(in, format);
  fields.End();
}

}  // namespace oteg
