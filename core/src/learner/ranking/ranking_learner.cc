// A ranking model's scores and lists. How it learns is in ranking_training.cc.
#include "learner/ranking/ranking_learner.h"

#include <algorithm>
#include <cmath>

#include "base/fields.h"
#include "learner/ranking/candidates/candidate_generator.h"
#include "learner/ranking/likeness.h"
#include "learner/ranking/reasons.h"
#include "learner/ranking/rules.h"
#include "oteg/status.h"

namespace oteg {
namespace {

// Items are scored this many at a time, so that their features stay in the cache.
constexpr size_t kItemsInBatch = 128;

enum LearnerField : uint8_t { kStore = 1, kRanker, kTracker };

}  // namespace

RankingLearner::RankingLearner(const Axes& axes, const Ablation& ablation)
    : store_(axes), ranker_(*axes.config.seed, !ablation.hidden_layer) {
  for (size_t column = 0; column < kColumns; ++column) {
    if (ablation.columns[column]) scales_[column] = 0;
  }
}

void RankingLearner::Describe(const FeatureExtractor& extractor, Batch& batch) const {
  extractor.Extract(batch);
  Transform(scales_, batch.rows);
}

void RankingLearner::Score(const FeatureExtractor& extractor, const Batch& batch,
                           std::span<double> values) const {
  std::array<float, kItemsInBatch> scores;
  std::array<float, kItemsInBatch> penalties;
  ranker_.Score(std::span(batch.rows).first(values.size()), scores);
  FindPenalties(extractor, batch, std::span(penalties).first(values.size()));
  for (size_t at = 0; at < values.size(); ++at) {
    // Only a forged snapshot can overflow, and even its scores must have an order.
    const float score = scores[at] - penalties[at];
    values[at] = std::isfinite(score) ? score : 0;
  }
}

std::vector<double> RankingLearner::Score(const FeatureExtractor& extractor,
                                          std::span<const uint32_t> items) const {
  thread_local Batch batch;
  std::vector<double> values(items.size());
  for (size_t first = 0; first < items.size(); first += kItemsInBatch) {
    const auto some = items.subspan(first, std::min(kItemsInBatch, items.size() - first));
    batch.items.assign(some.begin(), some.end());
    Describe(extractor, batch);
    Score(extractor, batch, std::span(values).subspan(first, some.size()));
  }
  return values;
}

double RankingLearner::Predict(Index cell) const {
  return Score(FeatureExtractor(store_, cell.user, cell.slice), {&cell.item, 1})[0];
}

absl::Status RankingLearner::PredictAll(std::span<const uint32_t> users,
                                        std::span<const uint32_t> items, RowSink<double> sink,
                                        const Patience& patience) const {
  RealTensor row(1, items.size(), *store_.axes.config.d);
  for (const uint32_t user : users) {
    for (uint32_t k = 0; k < row.depth(); ++k) {
      OTEG_RETURN_IF_ERROR(Poll(patience));
      const std::vector<double> scores = Score(FeatureExtractor(store_, user, k), items);
      for (size_t j = 0; j < items.size(); ++j) row(0, j, k) = scores[j];
    }
    OTEG_RETURN_IF_ERROR(sink(row.values()));
  }
  return absl::OkStatus();
}

std::vector<ScoredCandidate> RankingLearner::Best(const Search& search) const {
  const FeatureExtractor extractor(store_, search.user, search.slice, search.recent);
  return BestCandidates(extractor, search,
                        [&](std::span<const uint32_t> items) { return Score(extractor, items); });
}

bool RankingLearner::CanCompare(uint32_t item) const {
  return store_.popularity[item].users > 0 || !store_.axes.catalog.TagsOf(item).empty();
}

std::vector<ScoredCandidate> RankingLearner::MostSimilar(uint32_t item,
                                                         const Search& search) const {
  const FeatureExtractor extractor(store_, kNoSlot, search.slice, {&item, 1});
  return BestCandidates(extractor, search, [&](std::span<const uint32_t> items) {
    return Likenesses(extractor, items);
  });
}

Histories RankingLearner::HistoriesOf(uint32_t user) const {
  const UserRecord& record = store_.users[user];
  if (!record.rejections) return {&record.history};
  return {&record.history, &record.rejections->passes, &record.rejections->dislikes};
}

std::vector<Reasons> RankingLearner::Explain(const Search& search,
                                             std::span<const ScoredCandidate> winners) const {
  return ReasonsFor(FeatureExtractor(store_, search.user, search.slice, search.recent), winners);
}

void RankingLearner::Save(Encoder& out) const {
  FieldWriter fields(out);
  store_.Save(fields.Field(kStore));
  ranker_.Save(fields.Field(kRanker));
  tracker_.Save(fields.Field(kTracker));
  fields.End();
}

void RankingLearner::Load(Decoder& in, int format) {
  FieldReader fields(in, format, kTracker);
  if (fields.Require(kStore)) store_.Load(in, format);
  if (fields.Require(kRanker)) ranker_.Load(in);
  if (fields.Require(kTracker)) tracker_.Load(in);
  fields.End();
}

}  // namespace oteg
