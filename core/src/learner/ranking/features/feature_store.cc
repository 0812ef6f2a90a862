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
}
// Every model has these. A later part is left empty in a model that was stored without it.
constexpr uint64_t kPartsInFormat2 = 5;

}  // namespace

FeatureStore::FeatureStore(const Axes& model_axes) : axes(model_axes) {}

Engagement FeatureStore::Weigh(Index cell, float weight) const {
  const UserRecord& record = users[cell.user];
  Engagement engagement = {cell, weight, record.history.visits()};
  traffic.Weigh(record, popularity.now(), engagement);
  engagement.halves = popularity.Halves(cell.item, engagement.novelty);
  return engagement;
}

void FeatureStore::Count(const Engagement& engagement) {
  const uint64_t start = popularity.now();
  for (FeatureGroup* group : groups_) group->Count(engagement);
  const Index cell = engagement.cell;
  const size_t capacity = *axes.config.history_length;
  users.Edit(cell.user, [&](UserRecord& record) {
    traffic.Count(engagement, start, record);
    record.NoteEviction(CountedSet::kEngagement, record.history, cell.item, capacity);
    record.Remember(cell, engagement.weight, popularity.now(), capacity);
    if (record.rejections && record.rejections->passes.Remove(cell.item)) {
      record.NoteCounted(CountedSet::kPass, cell.item);
    }
  });
}

float FeatureStore::Reject(Index cell, bool dislike) {
  const size_t capacity = *axes.config.history_length;
  float novelty = 0;
  users.Edit(cell.user, [&](UserRecord& record) {
    if (!record.rejections) record.rejections = std::make_unique<Rejections>();
    Rejections& rejections = *record.rejections;
    const bool spent = !dislike && record.HasCounted(CountedSet::kPass, cell.item);
    if (!dislike) record.NoteEviction(CountedSet::kPass, rejections.passes, cell.item, capacity);
    Visit& visit = dislike ? rejections.dislikes.Touch(cell.item, kMaxHistoryLength)
                           : rejections.passes.Touch(cell.item, capacity);
    novelty = traffic.CountRejection(visit.weight++, rejections);
    if (spent) novelty = 0;
    if (dislike) record.history.Remove(cell.item);
  });
  popularity.Pass(cell.item, novelty);
  return novelty;
}

void FeatureStore::AddUser(uint32_t user, uint64_t seed) {
  embeddings.AddUser(user, seed);
  users.Add(user);
}

void FeatureStore::AddItem(uint32_t item, uint64_t seed) {
  for (FeatureGroup* group : groups_) group->AddItem(item, seed);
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
  size_t bytes = users.MemoryBytes();
  for (const FeatureGroup* group : groups_) bytes += group->MemoryBytes();
  return bytes;
}

size_t FeatureStore::GrowthOver(size_t events, size_t items) const {
  size_t bytes = UserTable::GrowthOver(events);
  for (const FeatureGroup* group : groups_) bytes += group->GrowthOver(events, items);
  return bytes;
}

void FeatureStore::Save(Encoder& out) const {
  FieldWriter fields(out);
  ForEachPart(*this, [&](uint64_t tag, const auto& part) { part.Save(fields.Field(tag)); });
  fields.End();
}

void FeatureStore::Load(Decoder& in, int format) {
  FieldReader fields(in, format, kPartsInFormat2);
  ForEachPart(*this, [&](uint64_t tag, auto& part) {
    if (tag <= kPartsInFormat2 ? fields.Require(tag) : fields.Has(tag)) part.Load(in, format);
  });
  fields.End();
}

}  // namespace oteg
