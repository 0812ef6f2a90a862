#include "learner/ranking/features/feature_store.h"

#include "base/fields.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

// Calls visit(tag, part) for each stored part.
void ForEachPart(auto& store, const auto& visit) {
  visit(1, store.traffic);
  visit(2, store.embeddings);
  visit(3, store.popularity);
  visit(4, store.users);
  visit(5, store.co_occurrence);
  visit(6, store.timeline);
  visit(7, store.segments);
  visit(8, store.numbers);
  visit(9, store.listed);
  visit(10, store.recent_links);
  visit(11, store.takers);
  visit(12, store.latest_takers);
}
// Every model has these. A later part is left empty in a model that was stored without it.
constexpr uint64_t kPartsInFormat2 = 5;

}  // namespace

FeatureStore::FeatureStore(const Axes& model_axes) : axes(model_axes) {}

Stamp FeatureStore::Observe(uint32_t user, int64_t time, uint32_t type) {
  const uint64_t now = popularity.now();
  timeline.Observe(user, time, now);
  const uint64_t age = timeline.AgeOf(time, now);
  return {time, type, age, timeline.CountNewer(users[user].history.visits(), time, age, now)};
}

Engagement FeatureStore::Weigh(Index cell, float weight, const Stamp& stamp,
                               std::span<const SegmentKey> keys) const {
  const UserRecord& record = users[cell.user];
  const std::span<const Visit> before =
      record.history.visits().first(stamp.from_list ? 0 : record.history.size() - stamp.newer);
  Engagement engagement = {cell, weight, stamp, popularity.now(), before, keys};
  engagement.as_format_2 = as_format_2;
  traffic.Weigh(record, engagement);
  engagement.halves = popularity.Halves(cell.item, engagement.novelty);
  return engagement;
}

void FeatureStore::Count(const Engagement& engagement) {
  for (FeatureGroup* group : groups_) group->Count(engagement);
  const Index cell = engagement.cell;
  const size_t capacity = *axes.config.history_length;
  users.Edit(cell.user, [&](UserRecord& record) {
    traffic.Count(engagement, record);
    record.NoteEviction(CountedSet::kEngagement, record.history, cell.item, capacity,
                        engagement.stamp.newer);
    record.Remember(cell, engagement.weight, engagement.stamp, popularity.now(), capacity);
    if (record.rejections() && record.rejections()->passes.Remove(cell.item)) {
      record.NoteCounted(CountedSet::kPass, cell.item);
    }
  });
  if (users[cell.user].engagements >= embeddings.engagements_for_row())
    embeddings.GiveRow(cell.user);
}

float FeatureStore::Reject(Index cell, Stamp stamp, bool dislike) {
  const size_t capacity = *axes.config.history_length;
  float novelty = 0;
  users.Edit(cell.user, [&](UserRecord& record) {
    Rejections& rejections = record.EnsureRejections();
    const bool spent = !dislike && record.HasCounted(CountedSet::kPass, cell.item);
    History& history = dislike ? rejections.dislikes : rejections.passes;
    const uint64_t now = popularity.now();
    stamp.newer = timeline.CountNewer(history.visits(), stamp.time, stamp.age, now);
    if (!dislike) record.NoteEviction(CountedSet::kPass, history, cell.item, capacity, stamp.newer);
    Visit* visit = RecordVisit(history, cell, stamp, now, dislike ? kMaxHistoryLength : capacity);
    novelty = traffic.CountRejection(visit != nullptr ? visit->weight++ : 0, rejections);
    if (spent) novelty = 0;
    if (dislike) record.history.Remove(cell.item);
    if (dislike && record.showings()) record.showings()->clicked.Remove(cell.item);
  });
  popularity.Pass(cell.item, novelty);
  return novelty;
}

void FeatureStore::LiftDislike(Index cell, const Stamp& stamp) {
  const Rejections* rejections = users[cell.user].rejections();
  const Visit* dislike = rejections != nullptr ? rejections->dislikes.Find(cell.item) : nullptr;
  if (dislike == nullptr) return;
  const bool timed = stamp.time != kNoTime && dislike->time != kNoTime;
  if (timed ? stamp.time <= dislike->time : stamp.age > TicksSince(*dislike, popularity.now()))
    return;
  users.Edit(cell.user, [&](UserRecord& record) { record.LiftDislike(cell.item); });
}

bool FeatureStore::HasEngagedSince(Index cell, const Stamp& stamp) const {
  const Visit* visit = users[cell.user].history.Find(cell.item);
  return visit != nullptr && stamp.time != kNoTime && visit->time > stamp.time &&
         !timeline.IsFarAhead(visit->time);
}

void FeatureStore::MergeUsers(uint32_t from, uint32_t into) {
  for (const Visit& visit : users[from].history.visits())
    latest_takers.Replace(visit.item, from, into);
  users.Edit(into, [&](UserRecord& record) {
    record.Absorb(users[from], *axes.config.history_length, popularity.now());
  });
}

void FeatureStore::AddUser(uint32_t user) {
  if (as_format_2) embeddings.GiveRow(user);
  users.Add(user);
}

void FeatureStore::AddItem(uint32_t item, uint64_t seed) {
  for (FeatureGroup* group : groups_) {
    group->Grow();
    group->AddItem(item, seed);
  }
}

void FeatureStore::BeforeEdit(uint32_t item) {
  for (FeatureGroup* group : groups_) group->BeforeEdit(item);
}

void FeatureStore::AfterEdit(uint32_t item) {
  for (FeatureGroup* group : groups_) group->AfterEdit(item);
}

void FeatureStore::ForgetUser(uint32_t user) {
  embeddings.ForgetUser(user);
  users.Forget(user);
}

void FeatureStore::ForgetItem(uint32_t item) {
  for (FeatureGroup* group : groups_) group->ForgetItem(item);
}

void FeatureStore::Sweep(Pauses& pauses) {
  users.Sweep(pauses);
  for (FeatureGroup* group : groups_) group->Sweep(pauses);
}

size_t FeatureStore::MemoryBytes() const {
  size_t bytes = users.MemoryBytes() + timeline.MemoryBytes();
  for (const FeatureGroup* group : groups_) bytes += group->MemoryBytes();
  return bytes;
}

size_t FeatureStore::GrowthOver(const Workload& batch) const {
  size_t bytes = UserTable::GrowthOver(batch);
  for (const FeatureGroup* group : groups_) bytes += group->GrowthOver(batch);
  return bytes;
}

void FeatureStore::Save(Encoder& out) const {
  FieldWriter fields(out);
  ForEachPart(*this, [&](uint64_t tag, const auto& part) { part.Save(fields.Field(tag)); });
  fields.End();
}

void FeatureStore::Load(Decoder& in, int format) {
  for (FeatureGroup* group : groups_) group->Grow();
  FieldReader fields(in, format, kPartsInFormat2);
  ForEachPart(*this, [&](uint64_t tag, auto& part) {
    if (tag <= kPartsInFormat2 ? fields.Require(tag) : fields.Has(tag)) part.Load(in, format);
  });
  fields.End();
}

void FeatureStore::Upgrade() {
  as_format_2 = false;
  traffic.Upgrade(users);
  for (uint32_t item = 0; item < axes.items.slots(); ++item) {
    listed.AfterEdit(item);
    takers.Assume(item, popularity[item].users);
  }
}

}  // namespace oteg
