// A ranking model's lists for placements, and how it learns from those that were shown.
#include "learner/ranking/candidates/candidate_generator.h"
#include "learner/ranking/clicks/click_features.h"
#include "learner/ranking/likeness.h"
#include "learner/ranking/ranking_learner.h"

namespace oteg {
namespace {

// A likeness is taken as about the square root of a chance.
constexpr float kLeastLikeness = 0.025;  // More than a likeness can be below zero.
constexpr float kLikenessPower = 2;
constexpr float kListAllowance = 256;  // See Burst::Influence.
constexpr float kPassesLikeClick = 8;
constexpr size_t kMostPassed = 1000;  // In each user's record.

uint32_t AnchorOf(std::span<const uint32_t> recent) {
  return recent.empty() ? kNoSlot : recent.back();
}

Showings& ShowingsOf(UserRecord& record) {
  if (!record.showings) record.showings = std::make_unique<Showings>();
  return *record.showings;
}

}  // namespace

void RankingLearner::DescribeUsually(const FeatureExtractor& extractor, bool similar, Batch& batch,
                                     std::span<float> scores) const {
  if (similar) {
    extractor.Extract(batch);
    Transform(scales_, batch.rows);
    const std::vector<double> likenesses = Likenesses(extractor, batch.items);
    for (size_t at = 0; at < scores.size(); ++at)
      scores[at] = kLikenessPower * Log(kLeastLikeness + static_cast<float>(likenesses[at]));
  } else {
    Score(extractor, batch, scores);
  }
  WritePasses(extractor, batch);
}

std::vector<ScoredCandidate> RankingLearner::BestAtPlacement(const FeatureExtractor& extractor,
                                                             const Search& search,
                                                             bool similar) const {
  const Placement* placement = clicks_.Find(*search.placement);
  std::optional<ClickView> view;
  if (placement != nullptr && placement->ordering() == Ordering::kClickModel)
    view.emplace(extractor, clicks_.links(), *placement, AnchorOf(search.recent));
  const auto score = [&](std::span<const uint32_t> items) {
    return ScoreInBatches(items, [&](Batch& batch, std::span<float> scores) {
      DescribeUsually(extractor, similar, batch, scores);
      if (view) {
        view->Write(batch, scores);
        placement->Score(batch.rows, scores);
      }
      for (size_t at = 0; at < scores.size(); ++at)
        scores[at] += view ? ExplorationBonusOf(batch.rows[at]) : -RotationOf(batch.rows[at]);
    });
  };
  return BestCandidates(extractor, search, score, [&](CandidateSet& candidates) {
    if (view) view->Offer(candidates);
  });
}

std::vector<FeatureRow> RankingLearner::FeaturesOf(const ShownList& list,
                                                   std::span<const uint32_t> items) const {
  const uint32_t anchor = AnchorOf(list.recent);
  if (list.similar && anchor == kNoSlot) return {};
  const bool is_anchored = !list.similar || !store_.users[list.user].Dislikes(anchor);
  const FeatureExtractor extractor(store_, {.user = is_anchored ? list.user : kNoSlot,
                                            .slice = list.slice,
                                            .time = list.time,
                                            .recent = list.recent,
                                            .newer = is_anchored ? list.newer : 0,
                                            .tag_hashes = list.tag_hashes});
  std::vector<uint32_t> clicked;
  clicked.reserve(list.clicks.size());
  for (const ListClick& click : list.clicks) clicked.push_back(list.items[click.at]);
  Batch batch;
  batch.items.assign(items.begin(), items.end());
  std::vector<float> usual(items.size());
  DescribeUsually(extractor, list.similar, batch, usual);
  ClickView(extractor, clicks_.links(), *clicks_.Find(list.placement), anchor, clicked)
      .Write(batch, usual);
  return std::move(batch.rows);
}

float RankingLearner::ListInfluenceOf(uint32_t user) const {
  const Showings* showings = store_.users[user].showings.get();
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
      Showings& showings = ShowingsOf(record);
      showings.burst.Add(clicks_.reports());
      const size_t capacity = std::min<size_t>(kMostPassed, *store_.axes.config.history_length);
      for (size_t at = 0; at < items.size(); ++at) {
        if (items[at] == kNoSlot) continue;
        Visit* visit = RecordVisit(showings.passed, {list.user, items[at], list.slice},
                                   {list.shown_time}, store_.popularity.now(), capacity);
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
  const Showings* showings = store_.users[user].showings.get();
  clicks_.Click(click, item,
                showings != nullptr ? showings->clicked.visits() : std::span<const Visit>(),
                ListInfluenceOf(user));
  if (showings == nullptr) return;
  store_.users.Edit(user, [&](UserRecord& record) { record.showings->passed.TakeBack(item); });
}

void RankingLearner::LearnClick(const EventContext& context, Stamp stamp, float weight) {
  const Index cell = context.cell;
  store_.users.Edit(cell.user, [&](UserRecord& record) {
    History& clicked = ShowingsOf(record).clicked;
    const uint64_t now = store_.popularity.now();
    stamp.newer = store_.timeline.CountNewer(clicked.visits(), stamp.time, stamp.age, now);
    if (Visit* visit = RecordVisit(clicked, cell, stamp, now, *store_.axes.config.history_length))
      visit->weight += weight;
  });
  if (context.click) MatchClick(*context.click, cell.user, cell.item);
}

}  // namespace oteg
