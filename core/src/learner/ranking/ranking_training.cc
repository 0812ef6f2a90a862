// How a ranking model learns an event: measure, train, and only then count.
#include <algorithm>
#include <cmath>

#include "base/checks.h"
#include "learner/ranking/negatives.h"
#include "learner/ranking/ranking_learner.h"
#include "learner/ranking/shortlist.h"

namespace oteg {
namespace {

// An engagement is trained on with a chance that falls in a long run by one user, and faster in a
// run on one item. The mixer shapes everyone's lists, so it stops listening sooner.
constexpr float kFactorAllowance = 512;
constexpr float kMixerAllowance = 64;
constexpr float kStreakAllowance = 4;
// Lighter engagements count as this heavy, which keeps every number well within a float's range.
constexpr double kLeastWeight = 1e-6;

// The tensor and the factors are fitted to what this much of the long-run trend leaves.
constexpr float kTrendInBase = 2;
constexpr float kTensorInBase = 2;  // The engine's unit, in logits.
constexpr float kSequenceInBase = 2;
constexpr int kTensorNegatives = 2;
constexpr float kTensorPull = 2;
constexpr float kTensorCurvature = 4;
constexpr float kLeastCurvature = 0.05;
// A pass is taken as a negative that had this chance of being chosen, and a dislike as a sure one.
constexpr float kChanceOfPassed = 0.1;

constexpr float kDisguisedShare = 0.06;
constexpr float kLeastNewness = 0.25;
constexpr int kOctavesOfYouth = 12;  // An item is new for up to 2^this ticks.

constexpr size_t kTrendingHalfLife = 2;  // Of the list that the model is measured beside.

// How many of the trending items are hotter than `item`.
size_t PlaceInTrending(const Trends& trends, uint32_t item) {
  std::vector<uint32_t> items = TrendingItems(trends);
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
  if (!std::ranges::binary_search(items, item)) return RankingTracker::kListLength;
  const auto key_of = [&](uint32_t slot) {
    return std::pair(trends.HeatOf(trends[slot])[kTrendingHalfLife], slot);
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
  if (evidence_.axes().items.retired() > 0) evidence_.SweepUser(cell.user);
  const double value = event.value.value_or(1);
  if (value <= 0) {
    const double prediction = Predict(before);
    const float error = evidence_.Reject(cell, value < 0) * (value < 0 ? 1 : kChanceOfPassed);
    TeachTensor(cell, error, error / 4);
    return prediction;
  }

  Measure(before, context.step);
  const auto weight = static_cast<float>(std::clamp(value, kLeastWeight, kMaxEngagementWeight));
  const UserRecord& record = evidence_.user(cell.user);
  SplitMix random(*evidence_.axes().config.seed, SplitMix(context.step).Next());
  double draw = random.Uniform();
  if (!record.history.empty() && record.history.visits().back().item == cell.item) {
    const double excess = record.counts.streak / kStreakAllowance;
    draw *= 1 + excess * excess;
  }
  // An unknown or a disliked item could not have been recommended, so it has nothing to teach.
  const bool trains = !context.unlisted_item && !record.Dislikes(cell.item) &&
                      draw < evidence_.InfluenceOf(record, kFactorAllowance);
  const bool mixes = draw < evidence_.InfluenceOf(record, kMixerAllowance);
  const double prediction = trains ? Train(cell, before, weight, mixes, random) : Predict(before);
  evidence_.Engage(cell, weight);
  return prediction;
}

void RankingLearner::Measure(Index before, int64_t step) {
  const std::optional<uint64_t> stands_for = RankingTracker::SampleAt(evidence_.position());
  if (!stands_for) return;
  constexpr size_t kMiss = RankingTracker::kListLength;
  if (before.item == kNoSlot) return tracker_.Record(step, *stands_for, kMiss, kMiss);
  Search search = {.user = before.user, .slice = before.slice, .count = kMiss, .all_items = true};
  search.Exclude(HistoriesOf(before.user).disliked);
  const std::vector<ScoredCandidate> list = Best(search);
  const auto found = std::ranges::find(list, before.item, &ScoredCandidate::slot);
  tracker_.Record(step, *stands_for, found == list.end() ? kMiss : found - list.begin(),
                  PlaceInTrending(evidence_.trends(), before.item));
}

double RankingLearner::Train(Index cell, Index before, float weight, bool with_mixer,
                             SplitMix& random) {
  thread_local Batch batch;
  thread_local std::vector<float> offsets;
  const Viewpoint view(evidence_, before.user, cell.slice);
  const NegativeSampler sampler(view);
  batch.items.assign(1, cell.item);
  sampler.Draw(cell.item, random, batch.items);
  Describe(view, batch);
  for (const uint32_t item : view.recent()) evidence_.neighbours(cell.item).Prefetch(item);
  double prediction = 0;
  Score(batch, {&prediction, 1});

  // Each score is corrected for the item's chance of being drawn.
  offsets.resize(batch.items.size());
  for (size_t at = 0; at < offsets.size(); ++at) {
    offsets[at] = -Log(sampler.ChanceOf(batch.items[at], batch.notes[at]));
  }
  TeachFactors(cell, view, batch, offsets, std::min(weight, std::sqrt(weight)), random);
  // A new item goes unclicked mostly for not being shown, so the mixer learns nothing from it.
  const auto is_new = [this](uint32_t item) {
    return evidence_.trends().NewnessOf(item) > kLeastNewness;
  };
  if (with_mixer && !is_new(cell.item)) {
    for (size_t at = 1; at < offsets.size(); ++at) {
      if (is_new(batch.items[at])) offsets[at] = -INFINITY;
    }
    DisguiseAsNew(view, batch, random);
    mixer_.Learn(batch.rows, offsets, weight);
  }
  return prediction;
}

// Now and then a tagged item is shown to the mixer as a new one, so that it learns to expect of new
// items what it does of any with such tags.
void RankingLearner::DisguiseAsNew(const Viewpoint& view, Batch& batch, SplitMix& random) const {
  for (size_t at = 0; at < batch.items.size(); ++at) {
    const uint32_t item = batch.items[at];
    if (evidence_.axes().catalog.TagsOf(item).empty() || evidence_.trends()[item].users == 0 ||
        random.Uniform() >= kDisguisedShare)
      continue;
    batch.rows[at] = view.DescribeAsNew(item, (uint64_t{1} << random.Below(kOctavesOfYouth)) - 1);
    Transform(scales_, {&batch.rows[at], 1});
  }
}

void RankingLearner::TeachFactors(Index cell, const Viewpoint& view, const Batch& batch,
                                  std::span<const float> offsets, float weight, SplitMix& random) {
  thread_local std::vector<float> errors;
  errors.resize(batch.items.size());
  for (size_t at = 0; at < errors.size(); ++at) {
    const Signals& row = batch.rows[at];
    errors[at] = offsets[at] + kTrendInBase * row[kTrend + 3] + kTensorInBase * row[kTensor] +
                 kSequenceInBase * row[kSequence];
  }
  ToSoftmaxErrors(errors, weight);
  evidence_.sequences.Learn(view.recent(), view.query(), batch.items, errors);

  // A step of the engine costs more, so a few negatives, drawn by their errors, stand for all.
  const float missed = -errors[0];
  const float curvature = std::max(kLeastCurvature * weight, missed * (1 - missed / weight));
  TeachTensor(cell, -missed, curvature);
  const float stride = missed / kTensorNegatives;
  float until_next = stride * static_cast<float>(random.Uniform());
  for (size_t at = 1; at < errors.size() && stride > 0; ++at) {
    float error = 0;
    for (until_next -= errors[at]; until_next < 0 && error < missed; until_next += stride) {
      error += stride;
    }
    if (error > 0) {
      TeachTensor({cell.user, batch.items[at], cell.slice}, error, curvature * error / missed);
    }
  }
}

// `error` and `curvature` are the loss's first two derivatives by the logit.
void RankingLearner::TeachTensor(Index cell, float error, float curvature) {
  evidence_.tensor.Learn(cell, [&](double /*prediction*/) {
    return Lesson{kTensorPull * error, kTensorCurvature * curvature};
  });
}

void RankingLearner::Prefetch(Index soon, Index later) const {
  evidence_.tensor.Prefetch(soon);
  oteg::Prefetch(std::span(&evidence_.user(later.user), 1));
  const std::span<const Visit> visits = evidence_.user(soon.user).history.visits();
  if (!visits.empty()) oteg::Prefetch(visits.last(std::min(visits.size(), Viewpoint::kMostVoters)));
}

}  // namespace oteg
