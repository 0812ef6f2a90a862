// A ranking model's lists for placements, and how it learns from those that were shown.
#include "learner/ranking/candidates/candidate_generator.h"
#include "learner/ranking/clicks/click_features.h"
#include "learner/ranking/usual_order.h"

namespace oteg {
namespace {

constexpr float kListAllowance = 256;  // See Burst::Influence.
constexpr float kPassesLikeClick = 8;

}  // namespace

std::vector<ScoredCandidate> RankingLearner::BestAtPlacement(const UsualOrder& usual,
                                                             const Search& search) const {
  const FeatureExtractor& extractor = usual.extractor();
  const Placement* placement = clicks_.Find(*search.placement);
  std::optional<ClickView> view;
  if (placement != nullptr && placement->ordering() == Ordering::kClickModel)
    view.emplace(extractor, clicks_.links(), *placement, search.subject.AnchorIn(search.recent));
  const auto score = [&](std::span<const uint32_t> items) {
    return ScoreInBatches(items, [&](Batch& batch, std::span<float> scores) {
      usual.Describe(batch, scores);
      WritePasses(extractor, batch);
      if (view) {
        view->Write(batch, scores);
        placement->Score(batch.rows, scores);
      }
      for (size_t at = 0; at < scores.size(); ++at)
        scores[at] += view ? ExplorationBonusOf(batch.rows[at]) : -RotationOf(batch.rows[at]);
    });
  };
  return BestCandidates(extractor, search, Scale::kLogarithm, score, [&](CandidateSet& candidates) {
    if (view) view->Offer(candidates);
    usual.Offer(candidates);
  });
}

std::vector<FeatureRow> RankingLearner::FeaturesOf(const ShownList& list,
                                                   std::span<const uint32_t> items) const {
  if (list.subject.similar && (list.recent.empty() || std::ranges::count(list.recent, kNoSlot) > 0))
    return {};
  const UsualOrder usual(*this,
                         {.user = list.user,
                          .slice = list.slice,
                          .time = list.time,
                          .recent = list.recent,
                          .newer = list.newer,
                          .tag_hashes = list.tag_hashes},
                         list.subject);
  std::vector<uint32_t> clicked;
  clicked.reserve(list.clicks.size());
  for (const ListClick& click : list.clicks) clicked.push_back(list.items[click.at]);
  Batch batch;
  batch.items.assign(items.begin(), items.end());
  std::vector<float> scores(items.size());
  usual.Describe(batch, scores);
  WritePasses(usual.extractor(), batch);
  ClickView(usual.extractor(), clicks_.links(), *clicks_.Find(list.placement),
            list.subject.AnchorIn(list.recent), clicked)
      .Write(batch, scores);
  return std::move(batch.rows);
}

float RankingLearner::ListInfluenceOf(uint32_t user) const {
  const Showings* showings = store_.users[user].showings();
  return showings == nullptr ? 1
                             : showings->burst.Influence(clicks_.reports(), kListAllowance,
                                                         store_.axes.users.size());
}

void RankingLearner::LearnList(const ShownList& list) {
  if (list.user != kNoSlot && store_.axes.items.retired() > 0) store_.users.Sweep(list.user);
  clicks_.FindOrAdd(list.placement);
  const std::span<const uint32_t> items =
      std::span(list.items).first(std::min(list.items.size(), ClickModel::kLearntItems));
  PendingList pending = {
      {list.placement, static_cast<uint32_t>(list.offset), ListInfluenceOf(list.user)}};
  if (clicks_.Samples(list.number)) pending.rows = FeaturesOf(list, items);
  for (const uint32_t item : items) pending.entries.push_back({item, 1});

  if (list.user != kNoSlot) {
    store_.users.Edit(list.user, [&](UserRecord& record) {
      Showings& showings = record.EnsureShowings();
      showings.burst.Add(clicks_.reports());
      const size_t capacity = Showings::MostPassed(*store_.axes.config.history_length);
      const uint64_t now = store_.popularity.now();
      for (size_t at = 0; at < list.items.size(); ++at) {
        if (list.items[at] == kNoSlot) continue;
        const Visit* earlier = showings.passed.Find(list.items[at]);
        const int64_t latest =
            std::max(list.shown_time, earlier != nullptr ? int64_t{earlier->time} : kNoTime);
        Visit* visit = RecordVisit(showings.passed, {list.user, list.items[at], list.slice},
                                   {latest}, now, capacity);
        if (at >= items.size()) continue;
        const Visit* clicked = showings.clicked.Find(items[at]);
        const bool just_clicked = std::ranges::count(list.clicks, at, &ListClick::at) > 0;
        const float clicks =
            clicked != nullptr ? clicked->weight - (just_clicked ? 1.0F : 0.0F) : 0;
        pending.entries[at].novelty =
            NoveltyInLists(std::max(0.0F, clicks) + visit->weight++ / kPassesLikeClick);
      }
    });
  }
  clicks_.Add(list.number, std::move(pending));
  for (const ListClick& click : list.clicks) MatchClick(click, list.user, list.items[click.at]);
}

void RankingLearner::MatchClick(const ListClick& click, uint32_t user, uint32_t item) {
  if (item == kNoSlot) return;
  const Showings* showings = store_.users[user].showings();
  clicks_.Click(click, item,
                showings != nullptr ? showings->clicked.visits() : std::span<const Visit>(),
                ListInfluenceOf(user));
  if (showings == nullptr) return;
  store_.users.Edit(user, [&](UserRecord& record) { record.showings()->passed.TakeBack(item); });
}

void RankingLearner::LearnClick(const EventContext& context, Stamp stamp, float weight) {
  const Index cell = context.cell;
  store_.users.Edit(cell.user, [&](UserRecord& record) {
    History& clicked = record.EnsureShowings().clicked;
    const uint64_t now = store_.popularity.now();
    stamp.newer = store_.timeline.CountNewer(clicked.visits(), stamp.time, stamp.age, now);
    if (Visit* visit = RecordVisit(clicked, cell, stamp, now, *store_.axes.config.history_length))
      visit->weight += weight;
  });
  if (context.click) MatchClick(*context.click, cell.user, cell.item);
}

}  // namespace oteg
