#include "learner/ranking/features/feature_extractor.h"

namespace oteg {

FeatureExtractor::FeatureExtractor(const FeatureStore& store, uint32_t user, uint32_t slice,
                                   std::span<const uint32_t> recent)
    : store_(store), query_(QueryOf(user, slice, recent)) {
  std::fill_n(common_.begin(), kLogColumns, 1.0F);
  history_.WriteUser(common_);
}

const UserRecord& FeatureExtractor::RecordOf(uint32_t user, uint32_t slice,
                                             std::span<const uint32_t> recent) {
  const UserRecord& record = store_.users[user];
  const ItemCatalog& catalog = store_.axes.catalog;
  const auto is_forgotten = [&](const Visit& visit) { return !catalog.Holds(visit.item); };
  const bool stale =
      store_.axes.items.retired() > 0 && std::ranges::any_of(record.history.visits(), is_forgotten);
  if (recent.empty() && !stale) return record;

  UserRecord& copy = copy_.emplace(UserRecord{record.history, record.counts});
  if (stale) copy.Sweep(catalog);
  const uint64_t now = store_.popularity.now();
  const uint64_t just_now = now - std::min(now, store_.traffic.short_pause());
  for (const uint32_t item : recent) {
    if (item == kNoSlot || record.Dislikes(item)) continue;
    copy.counts.burst.events = 1 + copy.counts.burst.After(copy.PauseAt(just_now));
    copy.Remember({user, item, slice}, 1, just_now, SIZE_MAX);
  }
  return copy;
}

Query FeatureExtractor::QueryOf(uint32_t user, uint32_t slice, std::span<const uint32_t> recent) {
  const UserRecord& record = RecordOf(user, slice, recent);
  const std::span<const Visit> visits = record.history.visits();
  const size_t count = std::min(visits.size(), Query::kMostRecent);
  for (size_t place = 0; place < count; ++place) {
    const uint32_t item = recent_[place] = visits[visits.size() - 1 - place].item;
    __builtin_prefetch(&store_.popularity[item]);
    store_.axes.catalog.PrefetchTags(item);
    store_.embeddings.PrefetchRecent(item);
  }
  return {user, slice, &record, visits, std::span(recent_).first(count), store_.popularity};
}

void FeatureExtractor::Extract(Batch& batch) const {
  for (const uint32_t item : batch.items) {
    if (item == kNoSlot) continue;
    store_.popularity.Prefetch(item, query_.slice);
    store_.axes.catalog.PrefetchTags(item);
    store_.embeddings.PrefetchCandidate(item, query_.user != kNoSlot);
  }
  batch.rows.assign(batch.items.size(), common_);
  batch.Index();
  batch.Find(query_.visits, batch.own);
  co_occurrence_.Write(batch);
  history_.Write(batch);
  popularity_.Write(batch);
  tags_.Write(batch);
  embeddings_.Write(batch);
}

FeatureRow FeatureExtractor::ExtractAsNew(uint32_t item, uint64_t age) const {
  const uint64_t now = store_.popularity.now();
  const uint64_t arrival = now - std::min(now, age);
  FeatureRow row = common_;
  popularity_.Write({.first_tick = arrival, .last_tick = arrival}, row);
  tags_.Write(item, row);
  return row;
}

}  // namespace oteg
