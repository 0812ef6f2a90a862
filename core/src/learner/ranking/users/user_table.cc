#include "learner/ranking/users/user_table.h"

#include "axis/id_table.h"
#include "base/fields.h"
#include "learner/ranking/counts.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

enum UserField : uint8_t {
  kUserCounts = 1,
  kUserHistory,
  kUserCounted,
  kUserRejections,
  kUserShowings
};

}  // namespace

Visit* RecordVisit(History& history, Index cell, const Stamp& stamp, uint64_t now,
                   size_t capacity) {
  Visit* visit = history.Touch(cell.item, capacity, stamp.newer);
  if (visit == nullptr) return nullptr;
  const bool is_latest = std::cmp_equal(&history.visits().back() - visit, stamp.newer);
  history.Date(*visit, stamp.type, stamp.time, is_latest);
  if (!is_latest) return visit;
  visit->tick = now - std::min(now, stamp.age);
  visit->slice = cell.slice;
  return visit;
}

void UserRecord::Remember(Index cell, float weight, const Stamp& stamp, uint64_t now,
                          size_t capacity) {
  const bool again = !history.empty() && history.visits().back().item == cell.item;
  counts.engagements += 1;
  if (stamp.newer == 0) counts.streak = again ? counts.streak + 1 : 0;
  Visit* visit = RecordVisit(history, cell, stamp, now, capacity);
  if (visit == nullptr) return;
  counts.repeats += visit->weight > 0 ? 1 : 0;
  visit->among_passes = stamp.among_passes && (visit->weight == 0 || visit->among_passes != 0);
  visit->weight += weight;
  visit->strength =
      std::max<uint64_t>(visit->strength, std::ceil(StrengthOf(weight) / kStrengthUnit));
}

void UserRecord::LiftDislike(uint32_t item) {
  // Otherwise likes and dislikes in turn would count as ever more users.
  if (rejections && rejections->dislikes.Remove(item)) NoteCounted(CountedSet::kEngagement, item);
}

void UserRecord::Absorb(const UserRecord& other, size_t capacity, uint64_t now) {
  history.Absorb(other.history, capacity, now);
  counts.engagements += other.counts.engagements;
  counts.repeats += other.counts.repeats;
  if (other.counts.burst.position > counts.burst.position) {
    counts.burst = other.counts.burst;
    counts.streak = other.counts.streak;
  }
  if (other.counted && !counted) counted = std::make_unique<CountedSet>(*other.counted);
  if (other.showings) {
    if (!showings) showings = std::make_unique<Showings>();
    showings->clicked.Absorb(other.showings->clicked, capacity, now);
    showings->passed.Absorb(other.showings->passed, Showings::MostPassed(capacity), now);
  }
  if (other.rejections) {
    if (!rejections) rejections = std::make_unique<Rejections>();
    rejections->passes.Absorb(other.rejections->passes, capacity, now);
    rejections->dislikes.Absorb(other.rejections->dislikes, kMaxHistoryLength, now);
  }
  if (!rejections) return;

  // As if it had all been one user's: of an engagement and a rejection, the later one holds.
  for (History* taken : {&history, showings ? &showings->clicked : nullptr}) {
    const History before = taken != nullptr ? taken->WithoutTypeTimes() : History();
    for (const Visit& visit : before.visits()) {
      const Visit* passed = rejections->passes.Find(visit.item);
      if (passed != nullptr && IsLater(visit, *passed, now)) rejections->passes.Remove(visit.item);
      const Visit* disliked = rejections->dislikes.Find(visit.item);
      if (disliked == nullptr) continue;
      IsLater(visit, *disliked, now) ? LiftDislike(visit.item) : void(taken->Remove(visit.item));
    }
  }
}

const UserRecord& UserTable::operator[](uint32_t user) const {
  static const UserRecord kNobody;
  return user == kNoSlot ? kNobody : records_[user];
}

size_t UserTable::HeapBytes(const UserRecord& record) {
  const Rejections* rejections = record.rejections.get();
  size_t bytes = record.history.HeapBytes() +
                 (record.counted ? sizeof(CountedSet) + kAllocationOverheadBytes : 0);
  if (const Showings* showings = record.showings.get())
    bytes += sizeof(Showings) + kAllocationOverheadBytes + showings->clicked.HeapBytes() +
             showings->passed.HeapBytes();
  if (rejections == nullptr) return bytes;
  return bytes + sizeof(Rejections) + kAllocationOverheadBytes + rejections->passes.HeapBytes() +
         rejections->dislikes.HeapBytes();
}

void UserTable::Sweep(uint32_t user) {
  Edit(user, [this](UserRecord& record) { record.Sweep(axes_.catalog); });
}

void UserTable::Sweep(Pauses& pauses) {
  for (uint32_t user = 0; user < records_.size(); ++user) {
    Sweep(user);
    pauses.AfterRow();
  }
}

size_t UserTable::GrowthOver(const Workload& batch) {
  static_assert(sizeof(Showings) <= sizeof(Rejections));
  constexpr size_t kFirstBytes =
      sizeof(Rejections) + 4 * sizeof(Visit) + 2 * kAllocationOverheadBytes;
  return (batch.events + batch.lists.clicks + batch.lists.reports) * kFirstBytes +
         batch.lists.impressions * 2 * sizeof(Visit);
}

void UserTable::Save(Encoder& out) const {
  for (const UserRecord& record : records_) {
    FieldWriter fields(out);
    fields.Field(kUserCounts).Put(record.counts);
    record.history.Save(fields.Field(kUserHistory));
    if (record.counted) fields.Field(kUserCounted).Put(*record.counted);
    if (record.rejections) {
      fields.Field(kUserRejections).Put(record.rejections->burst);
      record.rejections->passes.Save(out);
      record.rejections->dislikes.Save(out);
    }
    if (record.showings) {
      fields.Field(kUserShowings).Put(record.showings->burst);
      record.showings->clicked.Save(out);
      record.showings->passed.Save(out);
    }
    fields.End();
  }
}

void UserTable::Load(Decoder& in, int format) {
  constexpr std::string_view kProblem = "a user's counts are invalid";
  const auto [users, items] = axes_.extent();
  const size_t history_length = *axes_.config.history_length;
  if (!in.Holds(users, sizeof(UserRecord::Counts))) return;
  records_.resize(users);
  for (uint32_t user = 0; user < users && in.ok(); ++user) {
    Edit(user, [&, items = items](UserRecord& record) {
      FieldReader fields(in, format, kUserRejections);
      // Format 2 marks an optional field with a byte.
      const auto has = [&](UserField field) {
        return fields.Has(field) && (format > 2 || in.Get<uint8_t>() != 0);
      };
      if (fields.Has(kUserCounts)) record.counts = in.Get<UserRecord::Counts>();
      const auto& [burst, engagements, repeats, streak] = record.counts;
      in.Require(
          std::ranges::all_of(std::array{burst.events, engagements, repeats, streak}, IsCount),
          kProblem);
      if (fields.Has(kUserHistory)) record.history.Load(in, format, history_length, items);
      if (has(kUserCounted)) record.counted = std::make_unique<CountedSet>(in.Get<CountedSet>());
      if (has(kUserRejections)) {
        record.rejections = std::make_unique<Rejections>();
        record.rejections->burst = in.Get<Burst>();
        in.Require(IsCount(record.rejections->burst.events), kProblem);
        record.rejections->passes.Load(in, format, history_length, items);
        record.rejections->dislikes.Load(in, format, kMaxHistoryLength, items);
      }
      if (fields.Has(kUserShowings)) {
        record.showings = std::make_unique<Showings>();
        record.showings->burst = in.Get<Burst>();
        in.Require(IsCount(record.showings->burst.events), kProblem);
        record.showings->clicked.Load(in, format, history_length, items);
        record.showings->passed.Load(in, format, history_length, items);
      }
      fields.End();
    });
  }
}

}  // namespace oteg
