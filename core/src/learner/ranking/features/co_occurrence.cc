#include "learner/ranking/features/co_occurrence.h"

#include <cmath>

#include "learner/ranking/features/popularity.h"

namespace oteg {
namespace {

constexpr int kLinkedItems = 12;
constexpr float kLossAcrossSessions = 0.7;  // Of the weight for coming next.
// A vote of the inverse of this begins to count.
constexpr float kNextGain = 100;
constexpr float kWithGain = 30;
constexpr float kOrderGain = 30;
constexpr std::array kCosineColumns = {kWithLast, kWithFew, kWithAll, kStrongestVote};

}  // namespace

CoOccurrence::View::View(const CoOccurrence& group, const Query& query) : query_(query) {
  float few = 1;
  float all = 1;
  for (size_t place = 0; place < query.recent.size(); ++place, few *= kFewDecay, all *= kAllDecay) {
    PrefetchLine(lists_[place] = &group.neighbours_[query.recent[place]]);
    const ItemCounts& counts = query.popularity[query.recent[place]];
    const auto users = static_cast<float>(counts.users) + kPriorUsers;
    const Visit& visit = query.visits[query.visits.size() - 1 - place];
    const float share = std::min(visit.weight, StrengthOf(visit)) / (counts.mass + kPriorUsers);
    voters_[place] = {few, all, kNextGain * share, kWithGain * share * std::sqrt(users)};
  }
}

void CoOccurrence::View::Write(Batch& batch) const {
  for (FeatureRow& row : batch.rows) {
    for (const Column column : kCosineColumns) row[column] = 0;
  }
  batch.list_shares.assign(batch.items.size(), 0);
  const std::span<const Match> matches = MatchItems(lists(), batch.items);
  for (const Match& match : matches) PrefetchLine(match.weights);
  for (const Match& match : matches) {
    const Voter& voter = voters_[match.list];
    const auto [after, together] = *match.weights;
    FeatureRow& row = batch.rows[match.row];
    const float next = voter.next * after;
    const float with = voter.with * together;
    if (match.list == 0) {
      row[kNextToLast] += next;
      row[kWithLast] = with;
      row[kOrderWithLast] += kOrderGain * after / (together + 1e-6F);
    }
    row[kNextToFew] += voter.few * next;
    row[kNextToAll] += voter.all * next;
    row[kWithFew] += voter.few * with;
    row[kWithAll] += voter.all * with;
    row[kStrongestVote] = std::max(row[kStrongestVote], with);
    row[kVoters] += 1;
    batch.list_shares[match.row] += 1 / static_cast<float>(lists_[match.list]->size());
  }
  for (size_t at = 0; at < batch.items.size(); ++at) {
    const auto users = static_cast<float>(query_.popularity[batch.items[at]].users);
    const float cosine = 1 / std::sqrt(users + kPriorUsers);
    FeatureRow& row = batch.rows[at];
    for (const Column column : kCosineColumns) row[column] = 1 + cosine * row[column];
  }
}

void CoOccurrence::Expect(const Query& query, uint32_t item) const {
  for (const uint32_t recent : query.recent) neighbours_[recent].Prefetch(item);
  for (const uint32_t recent :
       query.recent.first(std::min<size_t>(query.recent.size(), kLinkedItems)))
    neighbours_[item].Prefetch(recent);
}

void CoOccurrence::Count(const Engagement& engagement) {
  const uint32_t item = engagement.cell.item;
  if (engagement.halves) neighbours_.Scale(item, 0.5);
  if (engagement.ignored) return;
  const std::span<const Visit> visits = engagement.before;
  for (size_t back = 1; back <= std::min<size_t>(visits.size(), kLinkedItems); ++back) {
    const Visit& before = visits[visits.size() - back];
    if (before.item == item || before.from_list != 0) continue;
    const float both = engagement.novelty * std::min(1.0F, before.weight);
    const bool timed = before.time != kNoTime && engagement.stamp.time != kNoTime;
    const auto gap = static_cast<float>(timed ? std::abs(engagement.stamp.time - before.time) : 0);
    const float close = 1 - kLossAcrossSessions * gap / (gap + kSessionGap);
    neighbours_.Add(before.item, item, {close * both / static_cast<float>(back), both});
    neighbours_.Add(item, before.item, {0, both});
  }
}

size_t CoOccurrence::GrowthOver(const Workload& batch) const {
  return neighbours_.GrowthOver((batch.events - batch.new_users) * 2 * kLinkedItems, batch.items);
}

}  // namespace oteg
