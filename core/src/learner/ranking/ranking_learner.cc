// A ranking model's scores and lists. How it learns is in ranking_training.cc.
#include "learner/ranking/ranking_learner.h"

#include <algorithm>
#include <cmath>

#include "learner/ranking/likeness.h"
#include "learner/ranking/shortlist.h"
#include "oteg/status.h"

namespace oteg {
namespace {

// Items are scored this many at a time, so that their signals stay in the cache.
constexpr size_t kItemsInBatch = 128;
constexpr size_t kMostLeads = 3;

}  // namespace

RankingLearner::RankingLearner(const Axes& axes, const Ablation& ablation)
    : scales_(ScalesOfSignals(ablation)),
      evidence_(axes),
      mixer_(*axes.config.seed, !ablation.hidden_layer) {}

void RankingLearner::Describe(const Viewpoint& view, Batch& batch) const {
  batch.rows.resize(batch.items.size());
  batch.notes.resize(batch.items.size());
  view.Describe(batch.items, batch.rows, batch.notes);
  Transform(scales_, batch.rows);
}

void RankingLearner::Score(const Batch& batch, std::span<double> values) const {
  std::array<float, kItemsInBatch> scores;
  mixer_.Score(std::span(batch.rows).first(values.size()), scores);
  for (size_t at = 0; at < values.size(); ++at) {
    // Only a forged snapshot can overflow, and even its scores must have an order.
    const float score = scores[at] - batch.notes[at].penalty;
    values[at] = std::isfinite(score) ? score : 0;
  }
}

std::vector<double> RankingLearner::Score(const Viewpoint& view,
                                          std::span<const uint32_t> items) const {
  thread_local Batch batch;
  std::vector<double> values(items.size());
  for (size_t first = 0; first < items.size(); first += kItemsInBatch) {
    const auto some = items.subspan(first, std::min(kItemsInBatch, items.size() - first));
    batch.items.assign(some.begin(), some.end());
    Describe(view, batch);
    Score(batch, std::span(values).subspan(first, some.size()));
  }
  return values;
}

double RankingLearner::Predict(Index cell) const {
  return Score(Viewpoint(evidence_, cell.user, cell.slice), {&cell.item, 1})[0];
}

absl::Status RankingLearner::PredictAll(std::span<const uint32_t> users,
                                        std::span<const uint32_t> items, RowSink<double> sink,
                                        const Patience& patience) const {
  RealTensor row(1, items.size(), *evidence_.axes().config.d);
  for (const uint32_t user : users) {
    for (uint32_t k = 0; k < row.depth(); ++k) {
      OTEG_RETURN_IF_ERROR(Poll(patience));
      const std::vector<double> scores = Score(Viewpoint(evidence_, user, k), items);
      for (size_t j = 0; j < items.size(); ++j) row(0, j, k) = scores[j];
    }
    OTEG_RETURN_IF_ERROR(sink(row.values()));
  }
  return absl::OkStatus();
}

std::vector<ScoredCandidate> RankingLearner::Best(const Search& search) const {
  const Viewpoint view(evidence_, search.user, search.slice, search.recent);
  return Shortlist(view, search).Choose([&](std::span<const uint32_t> items) {
    return Score(view, items);
  });
}

bool RankingLearner::CanCompare(uint32_t item) const {
  return evidence_.trends()[item].users > 0 || !evidence_.axes().catalog.TagsOf(item).empty();
}

std::vector<ScoredCandidate> RankingLearner::MostSimilar(uint32_t item,
                                                         const Search& search) const {
  const Viewpoint view(evidence_, kNoSlot, search.slice, {&item, 1});
  return Shortlist(view, search).Choose([&](std::span<const uint32_t> items) {
    return Likenesses(view, items);
  });
}

Histories RankingLearner::HistoriesOf(uint32_t user) const {
  const UserRecord& record = evidence_.user(user);
  if (!record.rejections) return {&record.history};
  return {&record.history, &record.rejections->passes, &record.rejections->dislikes};
}

std::vector<Reasons> RankingLearner::Explain(const Search& search,
                                             std::span<const ScoredCandidate> winners) const {
  const Viewpoint view(evidence_, search.user, search.slice, search.recent);
  const std::vector<uint32_t> popular = TrendingItems(evidence_.trends());
  FlatSet<uint32_t> trending;
  trending.insert(popular.begin(), popular.end());
  FlatSet<uint32_t> seen;
  for (const Visit& visit : view.history().visits()) seen.insert(visit.item);

  std::vector<Reasons> all;
  for (const ScoredCandidate& winner : winners) {
    std::array<Match, Viewpoint::kMostVoters + 1> buffer{};
    const std::span<Match> matches(buffer.data(),
                                   MatchNeighbours(view.lists(), {&winner.slot, 1}, buffer.data()));
    std::ranges::stable_sort(matches, std::greater(), [&](const Match& match) {
      return view.VoteOf(match.list, *match.affinity);
    });
    Reasons& reasons = all.emplace_back();
    for (const Match& match : matches.first(std::min(kMostLeads, matches.size()))) {
      reasons.led_by.push_back(evidence_.axes().items.At(view.recent()[match.list]));
    }
    const ItemCatalog& catalog = evidence_.axes().catalog;
    for (const uint32_t tag : view.taste().Favourites(catalog.TagsOf(winner.slot), kMostLeads)) {
      reasons.tags.push_back(catalog.NameOf(tag));
    }
    reasons.in_history = seen.contains(winner.slot);
    reasons.trending = trending.contains(winner.slot);
    reasons.filler =
        matches.empty() && reasons.tags.empty() && !reasons.in_history && !reasons.trending;
  }
  return all;
}

void RankingLearner::Save(Encoder& out) const {
  evidence_.Save(out);
  mixer_.Save(out);
  tracker_.Save(out);
}

void RankingLearner::Load(Decoder& in) {
  evidence_.Load(in);
  mixer_.Load(in);
  tracker_.Load(in);
}

}  // namespace oteg
