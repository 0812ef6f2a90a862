#include "learner/ranking/evidence.h"

#include <cmath>

#include "learner/engine_options_of.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

constexpr int kLinkedItems = 12;
// The length of run that keeps most of its weight; see Burst::Influence.
constexpr float kTimeAllowance = 32;
constexpr float kCountAllowance = 1024;
// A few clicks make a trend at the first this many half-lives, so there weights count for no more.
constexpr size_t kShortHalfLives = 2;
constexpr double kPauseQuantile = 0.25;
constexpr double kPauseRate = 0.02;

// What an engagement counts for in others' lists: at the cap, about three clicks.
float StrengthOf(float weight) { return std::min(weight, std::sqrt(weight)); }

// Of an event that follows `earlier` weight on the same item. Over any run these sum to under 3.
float NoveltyAfter(float earlier) { return 1 / ((1 + earlier) * std::sqrt(1 + earlier)); }

}  // namespace

void Remember(UserRecord& record, Index cell, float weight, uint64_t now, size_t capacity) {
  const bool again = !record.history.empty() && record.history.visits().back().item == cell.item;
  Visit& visit = record.history.Touch(cell.item, capacity);
  record.counts.engagements += 1;
  record.counts.repeats += visit.weight > 0 ? 1 : 0;
  record.counts.streak = again ? record.counts.streak + 1 : 0;
  visit.weight += weight;
  visit.tick = now;
  visit.slice = cell.slice;
  visit.strength =
      std::max<uint64_t>(visit.strength, std::ceil(StrengthOf(weight) / kStrengthUnit));
}

Evidence::Evidence(const Axes& axes)
    : tensor(EngineOptionsOf(axes.config)), axes_(axes), trends_(*axes.config.d, axes.catalog) {}

void Evidence::AddNeighbour(uint32_t item, uint32_t neighbour, Affinity affinity) {
  Neighbours& list = neighbours_[item];
  neighbour_bytes_ -= list.HeapBytes();
  list.Add(neighbour, affinity);
  neighbour_bytes_ += list.HeapBytes();
}

void Evidence::Link(const History& history, uint32_t item, float weight) {
  const std::span<const Visit> visits = history.visits();
  for (size_t back = 1; back <= std::min<size_t>(visits.size(), kLinkedItems); ++back) {
    const Visit& before = visits[visits.size() - back];
    if (before.item == item) continue;
    const float both = weight * std::min(1.0F, before.weight);
    AddNeighbour(before.item, item, {both / static_cast<float>(back), both});
    AddNeighbour(item, before.item, {0, both});
  }
}

// A stochastic step towards the quantile, on a logarithmic scale.
void Evidence::NotePause(uint64_t pause, float influence) {
  const double step = kPauseRate * influence * (kPauseQuantile - (pause <= short_pause() ? 1 : 0));
  positions_.short_pause = std::max(0.0, (1 + positions_.short_pause) * (1 + step) - 1);
}

float Evidence::InfluenceOf(const UserRecord& record, float allowance) const {
  return record.counts.burst.Influence(position(), allowance, axes_.users.size());
}

void Evidence::Engage(Index cell, float weight) {
  const UserRecord& record = audience_[cell.user];
  const Visit* found = record.history.Find(cell.item);
  const bool spent =
      record.Dislikes(cell.item) || record.HasCounted(CountedSet::kEngagement, cell.item);
  const float influence = spent ? 0 : InfluenceOf(record, kCountAllowance);
  const float presence = spent ? 0 : InfluenceOf(record, kTimeAllowance);
  const Visit earlier = found != nullptr ? *found : Visit{};
  const bool again = found != nullptr && found == &record.history.visits().back();

  Trends::Engagement engagement = {
      .heat = CoolingOver(TicksSince(earlier, trends_.now())),
      .novelty = influence * StrengthOf(weight) * NoveltyAfter(earlier.weight),
      .influence = influence * std::min(1.0F, 4 * NoveltyAfter(earlier.weight)),
      .presence = presence,
      .time = again ? 0 : presence,
      .repeat = found != nullptr};
  for (size_t h = 0; h < kHalfLives.size(); ++h) {
    const bool brief = h < kShortHalfLives;
    const float most = brief ? 1 : INFINITY;
    const float left = engagement.heat[h] * std::min(most, StrengthOf(earlier));
    const float renewal = std::max(0.0F, std::min(most, StrengthOf(weight)) - left);
    engagement.heat[h] = (brief ? presence : influence) * renewal;
  }
  if (!record.history.empty()) NotePause(record.PauseAt(trends_.now()), engagement.time);
  if (trends_.Engage(cell.item, cell.slice, engagement)) neighbours_[cell.item].Scale(0.5);
  if (!spent) Link(record.history, cell.item, engagement.novelty);
  audience_.Edit(cell.user, [&](UserRecord& edited) {
    edited.NoteEviction(CountedSet::kEngagement, edited.history, cell.item,
                        *axes_.config.history_length);
    Remember(edited, cell, weight, trends_.now(), *axes_.config.history_length);
    edited.counts.burst.Add(positions_.engagements++);
    if (edited.rejections && edited.rejections->passes.Remove(cell.item)) {
      edited.NoteCounted(CountedSet::kPass, cell.item);
    }
  });
}

float Evidence::Reject(Index cell, bool dislike) {
  float novelty = 0;
  audience_.Edit(cell.user, [&](UserRecord& record) {
    if (!record.rejections) record.rejections = std::make_unique<Rejections>();
    Rejections& rejections = *record.rejections;
    const bool spent = !dislike && record.HasCounted(CountedSet::kPass, cell.item);
    if (!dislike)
      record.NoteEviction(CountedSet::kPass, rejections.passes, cell.item,
                          *axes_.config.history_length);
    Visit& visit = dislike ? rejections.dislikes.Touch(cell.item, kMaxHistoryLength)
                           : rejections.passes.Touch(cell.item, *axes_.config.history_length);
    novelty =
        NoveltyAfter(visit.weight++) *
        rejections.burst.Influence(positions_.rejections, kCountAllowance, axes_.users.size());
    if (spent) novelty = 0;
    rejections.burst.Add(positions_.rejections++);
    if (dislike) record.history.Remove(cell.item);
  });
  trends_.Pass(cell.item, novelty);
  return novelty;
}

void Evidence::AddUser(uint32_t user, uint64_t seed) {
  tensor.AddUser(user, seed);
  audience_.GrowTo(user + 1);
}

void Evidence::AddItem(uint32_t item, uint64_t seed) {
  tensor.AddItem(item, seed);
  sequences.AddItem(item, SplitMix(*axes_.config.seed, seed).Next());
  trends_.AddItem(item);
  neighbours_.resize(axes_.items.slots());
}

void Evidence::ForgetUser(uint32_t user) {
  tensor.ForgetUser(user);
  audience_.Forget(user);
}

void Evidence::ForgetItem(uint32_t item) {
  tensor.ForgetItem(item);
  sequences.ForgetItem(item);
  trends_.ForgetItem(item);
  neighbour_bytes_ -= std::exchange(neighbours_[item], {}).HeapBytes();
}

void Evidence::SweepUser(uint32_t user) {
  audience_.Edit(user, [this](UserRecord& record) { record.Sweep(axes_.catalog); });
}

void Evidence::Sweep(Pauses& pauses) {
  for (uint32_t user = 0; user < axes_.users.slots(); ++user) {
    SweepUser(user);
    pauses.AfterRow();
  }
  for (Neighbours& list : neighbours_) {
    list.Sweep(axes_.catalog);
    pauses.AfterRow();
  }
  trends_.Sweep();
}

size_t Evidence::MemoryBytes() const {
  return tensor.MemoryBytes() + sequences.MemoryBytes() + trends_.MemoryBytes() +
         audience_.MemoryBytes() + neighbours_.size() * sizeof(Neighbours) + neighbour_bytes_;
}

// A table that has just doubled is about a third full.
size_t Evidence::GrowthOver(size_t events, size_t items) const {
  constexpr size_t kLinkBytes = 3 * sizeof(Neighbours::Bucket) / Neighbours::kBucketSize;
  constexpr size_t kFullListBytes = (Neighbours::kMostBuckets + 1) * sizeof(Neighbours::Bucket);
  constexpr size_t kFirstVisitBytes =
      sizeof(Rejections) + 4 * sizeof(Visit) + 2 * kAllocationOverheadBytes;
  const size_t room = items * kFullListBytes - std::min(items * kFullListBytes, neighbour_bytes_);
  return events * kFirstVisitBytes + std::min(room, events * 2 * kLinkedItems * kLinkBytes);
}

void Evidence::Save(Encoder& out) const {
  out.Put(positions_);
  tensor.Save(out);
  sequences.Save(out);
  trends_.Save(out);
  audience_.Save(out);
  for (const Neighbours& list : neighbours_) list.Save(out);
}

void Evidence::Load(Decoder& in) {
  const Extent extent = axes_.extent();
  positions_ = in.Get<Positions>();
  in.Require(positions_.short_pause >= 0 && positions_.short_pause < 1e18, "a pause is invalid");
  tensor.Load(in, extent);
  sequences.Load(in, extent.items);
  trends_.Load(in, extent.items);
  audience_.Load(in, extent.users, extent.items, *axes_.config.history_length);
  if (!in.ok()) return;
  neighbours_.resize(extent.items);
  for (Neighbours& list : neighbours_) {
    list.Load(in, extent.items);
    neighbour_bytes_ += list.HeapBytes();
  }
}

}  // namespace oteg
