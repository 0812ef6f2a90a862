#include "learner/ranking/features/co_occurrence.h"

#include <cmath>

#include "learner/ranking/features/popularity.h"

namespace oteg {
namespace {

constexpr int kLinkedItems = 12;
// A vote of the inverse of this begins to count.
constexpr float kNextGain = 100;
constexpr float kWithGain = 30;
constexpr float kOrderGain = 30;
constexpr float kWithInVote = 0.3;
constexpr std::array kCosineColumns = {kWithLast, kWithFew, kWithAll, kStrongestVote};

}  // namespace

CoOccurrence::View::View(const CoOccurrence& group, const Query& query) : query_(query) {
  float few = 1;
  float all = 1;
  for (size_t place = 0; place < query.recent.size(); ++place, few *= kFewDecay, all *= kAllDecay) {
    __builtin_prefetch(lists_[place] = &group.neighbours_[query.recent[place]]);
    const ItemCounts& counts = query.popularity[query.recent[place]];
    const auto users = static_cast<float>(counts.users) + kPriorUsers;
    const Visit& visit = query.visits[query.visits.size() - 1 - place];
    const float share = std::min(visit.weight, StrengthOf(visit)) / (counts.mass + kPriorUsers);
    voters_[place] = {few, all, kNextGain * share, kWithGain * share * std::sqrt(users)};
  }
}

float CoOccurrence::View::VoteOf(size_t place, TopItems::Weights weights) const {
  const Voter& voter = voters_[place];
  const auto [next, together] = weights;
  return (voter.few + voter.all) * voter.next * (next + kWithInVote * together);
}

void CoOccurrence::View::Write(Batch& batch) const {
  for (FeatureRow& row : batch.rows) {
    for (const Column column : kCosineColumns) row[column] = 0;
  }
  batch.list_shares.assign(batch.items.size(), 0);
  const std::span<const Match> matches = MatchItems(lists(), batch.items);
  for (const Match& match : matches) __builtin_prefetch(match.weights);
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

void CoOccurrence::AddNeighbour(uint32_t item, uint32_t neighbour, TopItems::Weights weights) {
  TopItems& list = neighbours_[item];
  heap_bytes_ -= list.HeapBytes();
  list.Add(neighbour, weights);
  heap_bytes_ += list.HeapBytes();
}

void CoOccurrence::Count(const Engagement& engagement) {
  const uint32_t item = engagement.cell.item;
  if (engagement.halves) neighbours_[item].Scale(0.5);
  if (engagement.spent) return;
  const std::span<const Visit> visits = engagement.before;
  for (size_t back = 1; back <= std::min<size_t>(visits.size(), kLinkedItems); ++back) {
    const Visit& before = visits[visits.size() - back];
    if (before.item == item) continue;
    const float both = engagement.novelty * std::min(1.0F, before.weight);
    AddNeighbour(before.item, item, {both / static_cast<float>(back), both});
    AddNeighbour(item, before.item, {0, both});
  }
}

void CoOccurrence::AddItem(uint32_t /*item*/, uint64_t /*seed*/) {
  neighbours_.resize(axes_.items.slots());
}

void CoOccurrence::ForgetItem(uint32_t item) {
  heap_bytes_ -= std::exchange(neighbours_[item], {}).HeapBytes();
}

void CoOccurrence::Sweep(Pauses& pauses) {
  for (TopItems& list : neighbours_) {
    list.Sweep(axes_.catalog);
    pauses.AfterRow();
  }
}

size_t CoOccurrence::MemoryBytes() const {
  return neighbours_.size() * sizeof(TopItems) + heap_bytes_;
}

// A table that has just doubled is about a third full.
size_t CoOccurrence::GrowthOver(size_t events, size_t items) const {
  constexpr size_t kLinkBytes = 3 * sizeof(TopItems::Bucket) / TopItems::kBucketSize;
  constexpr size_t kFullListBytes = (TopItems::kMostBuckets + 1) * sizeof(TopItems::Bucket);
  const size_t room = items * kFullListBytes - std::min(items * kFullListBytes, heap_bytes_);
  return std::min(room, events * 2 * kLinkedItems * kLinkBytes);
}

void CoOccurrence::Save(Encoder& out) const {
  for (const TopItems& list : neighbours_) list.Save(out);
}

void CoOccurrence::Load(Decoder& in, int /*format*/) {
  neighbours_.resize(axes_.items.slots());
  for (TopItems& list : neighbours_) {
    list.Load(in, axes_.items.slots());
    heap_bytes_ += list.HeapBytes();
  }
}

}  // namespace oteg
