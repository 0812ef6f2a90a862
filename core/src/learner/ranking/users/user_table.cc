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

struct StoredCounts {
  Burst burst;
  double engagements;
  double repeats;
  double streak;
};

uint32_t CountOfSum(double a, double b) {
  return static_cast<uint32_t>(std::min<double>(a + b, UINT32_MAX));
}

template <typename Part>
Part& Ensure(std::unique_ptr<Part>& part) {
  return part ? *part : *(part = std::make_unique<Part>());
}

}  // namespace

Rejections& UserRecord::EnsureRejections() {
  return rejections() != nullptr ? *rejections() : Ensure(extras).rejections.emplace();
}

CountedSet& UserRecord::EnsureCounted() { return Ensure(Ensure(extras).counted); }

Showings& UserRecord::EnsureShowings() { return Ensure(Ensure(extras).showings); }

void UserRecord::Sweep(const ItemCatalog& catalog) {
  history.Sweep(catalog);
  if (Showings* shown = showings()) {
    shown->clicked.Sweep(catalog);
    shown->passed.Sweep(catalog);
  }
  if (Rejections* rejected = rejections()) {
    rejected->passes.Sweep(catalog);
    rejected->dislikes.Sweep(catalog);
  }
}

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
  engagements = CountOfSum(engagements, 1);
  if (stamp.newer == 0) streak = again ? CountOfSum(streak, 1) : 0;
  Visit* visit = RecordVisit(history, cell, stamp, now, capacity);
  if (visit == nullptr) return;
  if (visit->weight > 0) repeats = CountOfSum(repeats, 1);
  visit->from_list = stamp.from_list && (visit->weight == 0 || visit->from_list != 0);
  visit->weight += weight;
  visit->strength =
      std::max<uint64_t>(visit->strength, std::ceil(StrengthOf(weight) / kStrengthUnit));
}

void UserRecord::LiftDislike(uint32_t item) {
  // Otherwise likes and dislikes in turn would count as ever more users.
  if (rejections() != nullptr && rejections()->dislikes.Remove(item))
    NoteCounted(CountedSet::kEngagement, item);
}

void UserRecord::Absorb(const UserRecord& other, size_t capacity, uint64_t now) {
  history.Absorb(other.history, capacity, now);
  engagements = CountOfSum(engagements, other.engagements);
  repeats = CountOfSum(repeats, other.repeats);
  if (other.burst.position > burst.position) {
    burst = other.burst;
    streak = other.streak;
  }
  if (other.counted() != nullptr && counted() == nullptr) EnsureCounted() = *other.counted();
  if (const Showings* shown = other.showings()) {
    EnsureShowings().clicked.Absorb(shown->clicked, capacity, now);
    showings()->passed.Absorb(shown->passed, Showings::MostPassed(capacity), now);
  }
  if (const Rejections* rejected = other.rejections()) {
    EnsureRejections().passes.Absorb(rejected->passes, capacity, now);
    rejections()->dislikes.Absorb(rejected->dislikes, kMaxHistoryLength, now);
  }
  if (rejections() == nullptr) return;

  // As if it had all been one user's: of an engagement and a rejection, the later one holds.
  for (History* taken : {&history, showings() != nullptr ? &showings()->clicked : nullptr}) {
    const History before = taken != nullptr ? taken->WithoutTypeTimes() : History();
    for (const Visit& visit : before.visits()) {
      const Visit* passed = rejections()->passes.Find(visit.item);
      if (passed != nullptr && IsLater(visit, *passed, now))
        rejections()->passes.Remove(visit.item);
      const Visit* disliked = rejections()->dislikes.Find(visit.item);
      if (disliked == nullptr) continue;
      IsLater(visit, *disliked, now) ? LiftDislike(visit.item) : void(taken->Remove(visit.item));
    }
  }
}

const UserRecord& UserTable::operator[](uint32_t user) const {
  static const UserRecord kNobody;
  return user == kNoSlot ? kNobody : records_[user][0];
}

size_t UserTable::HeapBytes(const UserRecord& record) {
  size_t bytes = record.history.HeapBytes();
  if (!record.extras) return bytes;
  bytes += sizeof(UserRecord::Extras) + kAllocationOverheadBytes;
  if (record.counted() != nullptr) bytes += sizeof(CountedSet) + kAllocationOverheadBytes;
  if (const Showings* shown = record.showings())
    bytes += sizeof(Showings) + kAllocationOverheadBytes + shown->clicked.HeapBytes() +
             shown->passed.HeapBytes();
  if (const Rejections* rejected = record.rejections())
    bytes += rejected->passes.HeapBytes() + rejected->dislikes.HeapBytes();
  return bytes;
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
  constexpr size_t kFirstBytes =
      sizeof(UserRecord::Extras) + 2 * sizeof(Visit) + 2 * kAllocationOverheadBytes;
  const size_t showings = batch.lists.clicks + batch.lists.reports;
  return (batch.events + showings) * kFirstBytes +
         showings * (sizeof(Showings) + kAllocationOverheadBytes) +
         batch.lists.impressions * 2 * sizeof(Visit);
}

void UserTable::Save(Encoder& out) const {
  for (uint32_t user = 0; user < records_.size(); ++user) {
    const UserRecord& record = records_[user][0];
    FieldWriter fields(out);
    fields.Field(kUserCounts)
        .Put(StoredCounts{record.burst, static_cast<double>(record.engagements),
                          static_cast<double>(record.repeats), static_cast<double>(record.streak)});
    record.history.Save(fields.Field(kUserHistory));
    if (record.counted()) fields.Field(kUserCounted).Put(*record.counted());
    if (record.rejections()) {
      fields.Field(kUserRejections).Put(record.rejections()->burst);
      record.rejections()->passes.Save(out);
      record.rejections()->dislikes.Save(out);
    }
    if (record.showings()) {
      fields.Field(kUserShowings).Put(record.showings()->burst);
      record.showings()->clicked.Save(out);
      record.showings()->passed.Save(out);
    }
    fields.End();
  }
}

void UserTable::Load(Decoder& in, int format) {
  constexpr std::string_view kProblem = "a user's counts are invalid";
  const auto [users, items] = axes_.extent();
  const size_t history_length = *axes_.config.history_length;
  if (!in.Holds(users, sizeof(StoredCounts))) return;
  records_.GrowTo(users);
  for (uint32_t user = 0; user < users && in.ok(); ++user) {
    Edit(user, [&, items = items](UserRecord& record) {
      FieldReader fields(in, format, kUserRejections);
      // Format 2 marks an optional field with a byte.
      const auto has = [&](UserField field) {
        return fields.Has(field) && (format > 2 || in.Get<uint8_t>() != 0);
      };
      const auto [burst, engagements, repeats, streak] =
          fields.Has(kUserCounts) ? in.Get<StoredCounts>() : StoredCounts();
      if (!in.Require(
              std::ranges::all_of(std::array{burst.events, engagements, repeats, streak}, IsCount),
              kProblem))
        return;
      record.burst = burst;
      record.engagements = CountOfSum(engagements, 0);
      record.repeats = CountOfSum(repeats, 0);
      record.streak = CountOfSum(streak, 0);
      if (fields.Has(kUserHistory)) record.history.Load(in, format, history_length, items);
      if (has(kUserCounted)) record.EnsureCounted() = in.Get<CountedSet>();
      if (has(kUserRejections)) {
        record.EnsureRejections().burst = in.Get<Burst>();
        in.Require(IsCount(record.rejections()->burst.events), kProblem);
        record.rejections()->passes.Load(in, format, history_length, items);
        record.rejections()->dislikes.Load(in, format, kMaxHistoryLength, items);
      }
      if (fields.Has(kUserShowings)) {
        record.EnsureShowings().burst = in.Get<Burst>();
        in.Require(IsCount(record.showings()->burst.events), kProblem);
        record.showings()->clicked.Load(in, format, history_length, items);
        record.showings()->passed.Load(in, format, history_length, items);
      }
      fields.End();
    });
  }
}

}  // namespace oteg
