#include "learner/ranking/clicks/click_features.h"

namespace oteg {
namespace {

constexpr size_t kItemsInFan = 10;
constexpr size_t kSecondSteps = 12;
constexpr size_t kCandidatesInFan = 60;
constexpr size_t kItemsInTaste = 16;
constexpr size_t kItemsInProfile = 64;
constexpr float kOwnPathWeight = 0.3;
constexpr float kMostPasses = 8;
// A fan's sum begins to count at the inverse of this.
constexpr std::array<float, 6> kFanGains = {30, 300, 30, 30, 30, 10};

}  // namespace

ClickView::ClickView(const FeatureExtractor& extractor, const ClickLinks& links,
                     const Placement& placement, uint32_t anchor, std::span<const uint32_t> unseen)
    : store_(extractor.store()),
      query_(extractor.query()),
      links_(links),
      placement_(placement),
      anchor_(anchor),
      unseen_(unseen) {
  std::array<Fan, kFanGains.size()> fans;
  auto& [from_anchor, two_paths, two_neighbours, from_clicks, from_history, taste] = fans;
  if (anchor != kNoSlot) {
    AddTo(from_anchor, anchor, 1);
    two_paths = SecondStep(from_anchor);
    Fan neighbours = {.of_co_occurrence = true};
    AddTo(neighbours, anchor, 1);
    two_neighbours = SecondStep(neighbours);
  }
  if (const Showings* showings = store_.users[query_.user].showings())
    clicked_ = showings->clicked.visits();
  for (const uint32_t item : ItemsOf(clicked_, kItemsInFan, false))
    AddTo(from_clicks, item, kOwnPathWeight);
  for (const uint32_t item : ItemsOf(query_.visits, kItemsInFan, false))
    AddTo(from_history, item, kOwnPathWeight);
  taste.of_co_occurrence = true;
  for (const std::span<const Visit> visits : {query_.visits, clicked_}) {
    const std::vector<uint32_t> items =
        ItemsOf(visits, anchor == kNoSlot ? kItemsInTaste : 0, true);
    for (const uint32_t item : items)
      AddTo(taste, item, 1 / std::sqrt(static_cast<float>(items.size())));
  }
  for (size_t at = 0; at < fans.size(); ++at) {
    const Fan& fan = fans[at];
    votes_[at].Count(
        fan.lists,
        [&](size_t list, TopItems::Weights weights) { return fan.weights[list] * weights[1]; },
        [&](uint32_t item) { return NormOf(fan, item); });
  }
  const SequenceFactors& factors = store_.embeddings.sequences();
  profiles_ = {factors.ProfileOf(ItemsOf(query_.visits, kItemsInProfile, true)),
               factors.ProfileOf(ItemsOf(clicked_, kItemsInProfile, true))};
}

std::vector<uint32_t> ClickView::ItemsOf(std::span<const Visit> visits, size_t most,
                                         bool spread) const {
  std::vector<uint32_t> items;
  const size_t count = std::min(visits.size(), most);
  for (size_t at = 0; at < count; ++at) {
    const uint32_t item =
        visits[visits.size() - 1 - (spread ? at * visits.size() / count : at)].item;
    if (item != anchor_ && store_.axes.catalog.Holds(item) &&
        std::ranges::count(unseen_, item) == 0)
      items.push_back(item);
  }
  return items;
}

float ClickView::NormOf(const Fan& fan, uint32_t item) const {
  // Co-occurrence has many links for each user, so it takes more to trust one.
  const float mass = fan.of_co_occurrence ? store_.popularity[item].mass + 3 : links_.MassOf(item);
  return std::sqrt(mass + kPriorUsers);
}

void ClickView::AddTo(Fan& fan, uint32_t item, float weight) const {
  fan.lists.push_back(fan.of_co_occurrence ? &store_.co_occurrence.NeighboursOf(item)
                                           : &links_.PathsFrom(item));
  fan.weights.push_back(weight / NormOf(fan, item));
}

ClickView::Fan ClickView::SecondStep(const Fan& first) const {
  absl::InlinedVector<std::pair<float, uint32_t>, 256> ranked;
  first.lists[0]->ForEach([&](uint32_t item, TopItems::Weights weights) {
    if (store_.axes.catalog.Holds(item))
      ranked.emplace_back(first.weights[0] * weights[1] / NormOf(first, item), item);
  });
  const size_t count = std::min(kSecondSteps, ranked.size());
  std::ranges::partial_sort(ranked, ranked.begin() + count, std::greater());
  Fan second = {.of_co_occurrence = first.of_co_occurrence};
  for (const auto& [weight, item] : std::span(ranked).first(count)) AddTo(second, item, weight);
  return second;
}

void ClickView::Offer(CandidateSet& candidates) const {
  candidates.MakeRoomForOthers();
  for (const uint32_t item : placement_.best()) candidates.Offer(item);
  for (const Votes& votes : votes_) votes.Offer(kCandidatesInFan, candidates);
}

void WritePasses(const FeatureExtractor& extractor, Batch& batch) {
  const Showings* showings = extractor.store().users[extractor.query().user].showings();
  if (showings == nullptr) return;
  thread_local std::vector<const Visit*> passed;
  batch.Find(showings->passed.visits(), passed);
  for (size_t at = 0; at < batch.items.size(); ++at) {
    if (passed[at] == nullptr || passed[at]->weight == 0) continue;
    FeatureRow& row = batch.rows[at];
    row[kPasses] = kPassesScale * std::min(kMostPasses, passed[at]->weight);
    row[kPassPause] = 2 - 0.2F * Log(1 + extractor.query().SecondsSince(*passed[at]).value_or(0));
  }
}

void ClickView::Write(Batch& batch, std::span<const float> usual) const {
  thread_local std::vector<const Visit*> clicked;
  batch.Find(clicked_, clicked);
  const std::vector<Tally> here = TalliesOf(placement_.tallies(), batch.items);
  const std::vector<Tally> exposures = TalliesOf(placement_.exposures(), batch.items);
  const std::vector<Tally> anywhere = TalliesOf(links_.tallies(), batch.items);
  for (size_t at = 0; at < batch.items.size(); ++at) {
    const uint32_t item = batch.items[at];
    FeatureRow& row = batch.rows[at];
    row[kUsualScore] = kUsualScoreScale * usual[at] - placement_.usual_mean();
    if (clicked[at] != nullptr && std::ranges::count(unseen_, item) == 0) row[kClickedBefore] = 1;
    row[kLiftHere] = Log(here[at].Lift());
    row[kExposure] = kExposureScale * Log(1 + exposures[at].expected);
    row[kLiftAnywhere] = Log(anywhere[at].Lift());
    for (size_t fan = 0; fan < votes_.size(); ++fan) {
      if (const float sum = votes_[fan].For(item); sum > 0)
        row[kPathFromAnchor + fan] = Log(1 + kFanGains[fan] * sum) / 2;
    }
    // The vectors of an item that nobody has taken are only noise.
    if (store_.popularity[item].users == 0) continue;
    row[kLikeHistory] = 2 * store_.embeddings.sequences().CosineWith(profiles_[0], item);
    row[kLikeClicks] = 2 * store_.embeddings.sequences().CosineWith(profiles_[1], item);
  }
}

}  // namespace oteg
