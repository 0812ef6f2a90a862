#include "learner/ranking/viewpoint.h"

#include <cmath>

#include "learner/slot_index.h"

namespace oteg {
namespace {

// An item's part in a vote, for each place back.
constexpr float kFewDecay = 0.6;
constexpr float kAllDecay = 0.92;
constexpr float kPriorUsers = 2;
// A vote of the inverse of this begins to count.
constexpr float kNextGain = 100;
constexpr float kWithGain = 30;
constexpr float kOrderGain = 30;
constexpr float kWithInVote = 0.3;

// A count of ticks is divided by a typical one, so that its logarithm lies near zero.
constexpr float kTypicalAge = 22'000;
constexpr float kTypicalIdleness = 800;
constexpr float kTypicalPause = 150;
constexpr float kTypicalPlace = 55;
constexpr float kTypicalCount = 12;

constexpr float kLargestTerm = 20;
// Each pass is half a click's worth of evidence against; a dislike outweighs any signal.
constexpr float kPassWeight = 0.5;
constexpr float kDislikePenalty = 30;

// In logits: the benefit of the doubt that a new item with tags gets. It turns to a handicap once
// new items are well over a usual share of all, so that an import of unsold stock does not fill the
// lists.
constexpr float kOptimism = 0.75;
constexpr float kUsualNewShare = 0.02;
constexpr float kPriorItems = 250;

float Plus1(uint64_t count) { return static_cast<float>(count + 1); }
uint64_t Gap(uint64_t a, uint64_t b) { return a > b ? a - b : b - a; }

}  // namespace

Signals ScalesOfSignals(const Ablation& ablation) {
  Signals scales{};
  scales.fill(1);
  std::fill_n(scales.begin(), kLogSignals, 0.5F);
  for (const Signal signal : {kSliceShare, kOwnWeight}) scales[signal] = 1;
  for (const Signal signal : {kAge, kOwnIdleness, kUserIdleness, kAgeGap}) {
    scales[signal] = 0.2F;
  }
  for (const Signal signal : {kIdleness, kUserBurst}) scales[signal] = 0.3F;
  for (const Signal signal :
       {kItemRepeats, kUserRepeats, kSeenAndUserRepeats, kLikeRecent, kLikeLast})
    scales[signal] = 2;
  scales[kSequence] = 0.5F;
  for (size_t signal = 0; signal < kSignals; ++signal) {
    if (ablation.signals[signal]) scales[signal] = 0;
  }
  return scales;
}

Viewpoint::Viewpoint(const Evidence& evidence, uint32_t user, uint32_t slice,
                     std::span<const uint32_t> recent)
    : evidence_(evidence),
      user_(user),
      slice_(slice),
      record_(&evidence.user(user)),
      taste_(evidence.axes().catalog, evidence.trends()) {
  const ItemCatalog& catalog = evidence.axes().catalog;
  const auto is_forgotten = [&](const Visit& visit) { return !catalog.Holds(visit.item); };
  const bool stale =
      evidence.axes().items.retired() > 0 && std::ranges::any_of(history().visits(), is_forgotten);
  if (!recent.empty() || stale) {
    UserRecord& extended = extended_.emplace(UserRecord{record_->history, record_->counts});
    if (stale) extended.Sweep(catalog);
    const uint64_t now = evidence.trends().now();
    const uint64_t just_now = now - std::min(now, evidence.short_pause());
    for (const uint32_t item : recent) {
      if (item == kNoSlot || record_->Dislikes(item)) continue;
      extended.counts.burst.events = 1 + extended.counts.burst.After(extended.PauseAt(just_now));
      Remember(extended, {user, item, slice}, 1, just_now, SIZE_MAX);
    }
    record_ = &extended;
  }
  const std::span<const Visit> visits = history().visits();
  voter_count_ = std::min(visits.size(), kMostVoters);
  for (size_t place = 0; place < voter_count_; ++place) {
    const uint32_t item = recent_[place] = visits[visits.size() - 1 - place].item;
    __builtin_prefetch(lists_[place] = &evidence.neighbours(item));
    __builtin_prefetch(&evidence.trends()[item]);
    catalog.PrefetchTags(item);
    evidence.sequences.PrefetchSource(item);
    evidence.sequences.PrefetchTarget(item);
  }
  DescribeUser();
  taste_.Learn(this->recent());
  query_ = evidence.sequences.QueryOf(this->recent());
}

void Viewpoint::DescribeUser() {
  const Trends& trends = evidence_.trends();
  const std::span<const Visit> visits = history().visits();
  float few = 1;
  float all = 1;
  float log_users = 0;
  float parts = 0;
  for (size_t place = 0; place < voter_count_; ++place, few *= kFewDecay, all *= kAllDecay) {
    const ItemCounts& counts = trends[recent_[place]];
    const auto users = static_cast<float>(counts.users) + kPriorUsers;
    const Visit& visit = visits[visits.size() - 1 - place];
    const float weight = std::min(visit.weight, StrengthOf(visit));
    const float share = weight / (counts.mass + kPriorUsers);
    voters_[place] = {few, all, kNextGain * share, kWithGain * share * std::sqrt(users)};
    log_users += all * Log(users);
    parts += all;
  }

  std::fill_n(common_.begin(), kLogSignals, 1.0F);
  for (const Signal signal : {kWithLast, kWithFew, kWithAll, kStrongestVote}) common_[signal] = 0;
  const UserRecord::Counts& counts = record_->counts;
  common_[kHistorySize] = Plus1(visits.size()) / kTypicalCount;
  common_[kUserRepeats] = static_cast<float>(counts.repeats / (counts.engagements + 1));
  common_[kNoHistory] = visits.empty() ? 1 : 0;
  if (visits.empty()) return;
  const uint64_t pause = record_->PauseAt(trends.now());
  common_[kUserIdleness] = Plus1(pause) / kTypicalPause;
  common_[kUserBurst] = 1 + static_cast<float>(counts.burst.After(pause));
  common_[kUsersOfLast] = (1 + static_cast<float>(trends[recent_[0]].users)) / kTypicalCount;
  common_[kUsersOfRecent] = Exp(log_users / parts) / kTypicalCount;
  common_[kSameSlice] = visits.back().slice == slice_ ? 1 : 0;
}

float Viewpoint::VoteOf(size_t place, Affinity affinity) const {
  const Voter& voter = voters_[place];
  return (voter.few + voter.all) * voter.next * (affinity.next + kWithInVote * affinity.together);
}

void Viewpoint::AddVotes(std::span<const uint32_t> items, std::span<Signals> rows,
                         std::span<Notes> notes) const {
  thread_local std::vector<Match> buffer;
  buffer.resize(std::max(buffer.size(), voter_count_ * items.size() + 1));
  const std::span<const Match> matches(buffer.data(),
                                       MatchNeighbours(lists(), items, buffer.data()));
  for (const Match& match : matches) __builtin_prefetch(match.affinity);
  for (const Match& match : matches) {
    const Voter& voter = voters_[match.list];
    Signals& row = rows[match.row];
    const float next = voter.next * match.affinity->next;
    const float with = voter.with * match.affinity->together;
    if (match.list == 0) {
      row[kNextToLast] += next;
      row[kWithLast] = with;
      row[kOrderWithLast] += kOrderGain * match.affinity->next / (match.affinity->together + 1e-6F);
    }
    row[kNextToFew] += voter.few * next;
    row[kNextToAll] += voter.all * next;
    row[kWithFew] += voter.few * with;
    row[kWithAll] += voter.all * with;
    row[kStrongestVote] = std::max(row[kStrongestVote], with);
    row[kVoters] += 1;
    notes[match.row].list_share += 1 / static_cast<float>(lists_[match.list]->size());
  }
}

void Viewpoint::DescribeCounts(const ItemCounts& counts, Signals& row) const {
  const Trends& trends = evidence_.trends();
  const Heat heat = trends.HeatOf(counts);
  for (size_t h = 0; h < heat.size(); ++h) row[kTrend + h] = 1 + heat[h];
  const auto users = static_cast<float>(counts.users);
  row[kUsers] = users + 0.25F;
  row[kAge] = Plus1(trends.now() - counts.first_tick) / kTypicalAge;
  row[kIdleness] = (1 + trends.IdlenessOf(counts)) / kTypicalIdleness;
  const float cosine = 1 / std::sqrt(users + kPriorUsers);
  for (const Signal signal : {kWithLast, kWithFew, kWithAll, kStrongestVote}) {
    row[signal] = 1 + cosine * row[signal];
  }
  if (row[kSeen] > 0) row[kItemRepeats] = counts.repeats / (counts.engagements + 1);
  if (voter_count_ == 0) return;
  row[kAgeGap] = Plus1(Gap(counts.first_tick, trends[recent_[0]].first_tick)) / kTypicalAge;
}

Signals Viewpoint::DescribeAsNew(uint32_t item, uint64_t age) const {
  const uint64_t now = evidence_.trends().now();
  const uint64_t arrival = now - std::min(now, age);
  Signals row = common_;
  DescribeCounts({.first_tick = arrival, .last_tick = arrival}, row);
  taste_.Describe(item, row);
  return row;
}

float Viewpoint::OptimismAbout(uint32_t item) const {
  const Trends& trends = evidence_.trends();
  const float usual =
      kUsualNewShare * (static_cast<float>(evidence_.axes().items.size()) + kPriorItems);
  return trends.NewnessOf(item) * (kOptimism - Log(1 + trends.TotalNewness() / usual));
}

void Viewpoint::DescribeItem(uint32_t item, Signals& row, Notes& notes) const {
  const Trends& trends = evidence_.trends();
  const ItemCounts& counts = trends[item];
  DescribeCounts(counts, row);
  taste_.Describe(item, row);
  row[kSliceShare] = trends.SliceLift(item, slice_);
  if (const float neglect = trends.Neglect(counts); neglect > 0) notes.penalty += Log(1 + neglect);
  if (counts.users == 0) notes.penalty -= OptimismAbout(item);
  // The factors of an item that nobody has taken are only noise.
  if (counts.users == 0 || voter_count_ == 0) return;
  const SequenceFactors::Fit fit = evidence_.sequences.Predict(query_, item);
  row[kSequence] = std::clamp(fit.product, -kLargestTerm, kLargestTerm);
  row[kLikeRecent] = fit.cosine;
  row[kLikeLast] = fit.cosine_with_newest;
}

void Viewpoint::AddOwnRecord(std::span<const uint32_t> items, std::span<Signals> rows,
                             std::span<Notes> notes) const {
  struct Own {
    uint32_t place = 0;
    float penalty = 0;
  };
  thread_local SlotIndex index;
  thread_local std::vector<Own> found;
  index.Reset(items.size());
  for (const uint32_t item : items) index.FindOrAdd(item);
  found.assign(index.slots().size(), {});
  const auto for_each_in = [&](const History& history, const auto& note) {
    for (const Visit& visit : history.visits()) {
      if (const uint32_t at = index.Find(visit.item); at != SlotIndex::kAbsent) {
        note(visit, found[at]);
      }
    }
  };
  const std::span<const Visit> visits = history().visits();
  for_each_in(history(),
              [&](const Visit& visit, Own& own) { own.place = &visits.back() - &visit + 1; });
  if (const Rejections* rejected = rejections()) {
    for_each_in(rejected->passes, [](const Visit& visit, Own& own) {
      own.penalty += Log(1 + kPassWeight * visit.weight);
    });
    for_each_in(rejected->dislikes,
                [](const Visit& /*visit*/, Own& own) { own.penalty += kDislikePenalty; });
  }

  for (size_t at = 0; at < items.size(); ++at) {
    const Own own = found[index.Find(items[at])];
    notes[at].penalty = own.penalty;
    notes[at].own_place = own.place;
    if (own.place == 0) continue;
    const Visit& visit = visits[visits.size() - own.place];
    Signals& row = rows[at];
    row[kSeen] = 1;
    row[kSeenLast] = own.place == 1 ? 1 : 0;
    row[kSeenInSlice] = visit.slice == slice_ ? 1 : 0;
    row[kSeenAndUserRepeats] = row[kUserRepeats];
    row[kOwnWeight] = std::clamp(visit.weight, 0.1F, 1000.0F);
    row[kOwnPlace] = kTypicalPlace / static_cast<float>(own.place);
    row[kOwnIdleness] = kTypicalAge / Plus1(TicksSince(visit, evidence_.trends().now()));
  }
}

void Viewpoint::Describe(std::span<const uint32_t> items, std::span<Signals> rows,
                         std::span<Notes> notes) const {
  for (size_t at = 0; at < items.size(); ++at) {
    rows[at] = common_;
    notes[at] = {};
    if (items[at] == kNoSlot) continue;
    evidence_.trends().Prefetch(items[at], slice_);
    evidence_.axes().catalog.PrefetchTags(items[at]);
    evidence_.sequences.PrefetchTarget(items[at]);
    if (user_ != kNoSlot) evidence_.tensor.PrefetchItem(items[at]);
  }
  AddOwnRecord(items, rows, notes);
  AddVotes(items, rows, notes);
  for (size_t at = 0; at < items.size(); ++at) DescribeItem(items[at], rows[at], notes[at]);
  if (user_ == kNoSlot) return;
  thread_local std::vector<double> terms;
  terms.resize(items.size());
  evidence_.tensor.PredictSome(user_, slice_, items, terms);
  for (size_t at = 0; at < items.size(); ++at) {
    if (evidence_.trends()[items[at]].users == 0) continue;
    rows[at][kTensor] = std::clamp(static_cast<float>(terms[at]), -kLargestTerm, kLargestTerm);
  }
}

}  // namespace oteg
