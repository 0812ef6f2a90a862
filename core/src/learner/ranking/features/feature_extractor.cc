#include "learner/ranking/features/feature_extractor.h"

namespace oteg {
namespace {

bool IsWellAhead(const FeatureStore& store, const FeatureExtractor::Request& request) {
  constexpr int64_t kLongLead = int64_t{2} * 86'400;
  const int64_t present = store.timeline.present();
  if (request.is_event || present == kNoTime || request.time <= present + kLongLead) return false;
  // On a quiet site, the present may lag behind a visit that is going on.
  const History& history = store.users[request.user].history;
  return request.recent.empty() &&
         (history.empty() ||
          static_cast<float>(std::abs(request.time - history.visits().back().time)) > kSessionGap);
}

}  // namespace

FeatureExtractor::FeatureExtractor(const FeatureStore& store, const Request& request)
    : store_(store), query_(QueryOf(request)) {
  std::fill_n(common_.begin(), kLogColumns, 1.0F);
  history_.WriteUser(common_);
  times_.WriteUser(common_);
}

const UserRecord& FeatureExtractor::RecordOf(const Request& request, int64_t time) {
  const UserRecord& record = store_.users[request.user];
  const ItemCatalog& catalog = store_.axes.catalog;
  const auto is_forgotten = [&](const Visit& visit) { return !catalog.Holds(visit.item); };
  const bool stale =
      store_.axes.items.retired() > 0 && std::ranges::any_of(record.history.visits(), is_forgotten);
  // What a user found says more of what they will find than what they were shown, if there is any.
  const auto shown =
      record.rejections()
          ? std::ranges::count_if(record.history.visits(),
                                  [](const Visit& visit) { return visit.from_list != 0; })
          : 0;
  const bool mixed = shown > 0 && std::cmp_less(shown, record.history.size());
  if (request.recent.empty() && !stale && !mixed) return record;

  UserRecord& copy = copy_.emplace(UserRecord{record.history.WithoutTypeTimes(), record.engagements,
                                              record.repeats, record.streak, record.burst});
  copy.history.DropNewest(request.newer);
  if (mixed) copy.history.DropThoseFromLists();
  if (stale) copy.Sweep(catalog);
  const uint64_t now = store_.popularity.now();
  const uint64_t just_now = now - std::min(now, store_.traffic.short_pause());
  const Stamp stamp = {time == kNoTime ? kNoTime : time - store_.traffic.short_wait(),
                       store_.traffic.CommonestType()};
  for (const uint32_t item : request.recent) {
    if (item == kNoSlot || record.Dislikes(item)) continue;
    // The user's own last event may be later than just now.
    const uint64_t pause = copy.PauseAt(now);
    copy.burst.events = 1 + copy.burst.After(pause - std::min(pause, now - just_now));
    copy.Remember({request.user, item, request.slice}, 1, stamp, just_now, SIZE_MAX);
  }
  return copy;
}

void FeatureExtractor::FindSegments(const Request& request) {
  if (store_.as_format_2) return;
  const auto add = [this](SegmentKey key) {
    if (std::ranges::count(keys_, key.segment, &SegmentKey::segment) == 0) keys_.push_back(key);
  };
  for (const std::string& tag : request.tags) add(Segments::KeyOf(tag));
  for (const uint64_t hash : request.tag_hashes) add({hash, 0});
  const UserTags& user_tags = store_.axes.user_tags;
  for (const uint32_t tag : user_tags.Of(request.user)) add(Segments::KeyOf(user_tags.NameOf(tag)));
  if (*store_.axes.config.d > 1) add(Segments::KeyOf(Segments::kSlice, request.slice));
  if (request.time != kNoTime && !IsWellAhead(store_, request)) {
    const int64_t hours = (request.time - absl::ToUnixSeconds(kEarliestEventTime)) / 3600;
    add(Segments::KeyOf(Segments::kTimeOfDay, hours / 3 % 8));
    add(Segments::KeyOf(Segments::kDayOfWeek, hours / 24 % 7));
  }
  // Sums over them must not depend on the order in which they were sent.
  std::ranges::sort(keys_, {}, &SegmentKey::segment);
}

Query FeatureExtractor::QueryOf(const Request& request) {
  const int64_t time = request.time != kNoTime ? request.time : store_.timeline.present();
  FindSegments(request);
  const UserRecord& record = RecordOf(request, time);
  const std::span<const Visit> visits =
      record.history.visits().first(record.history.size() - (copy_ ? 0 : request.newer));
  const bool is_well_ahead = IsWellAhead(store_, request);
  if (visits.empty() && !store_.as_format_2 && !is_well_ahead) {
    // What a tag explains of some newcomers says nothing of those who come with none.
    const bool is_tagged = !request.tags.empty() || !request.tag_hashes.empty() ||
                           !store_.axes.user_tags.Of(request.user).empty();
    keys_.push_back(Segments::KeyOf(Segments::kNewcomers, is_tagged ? 1 : 0));
  }
  const size_t count = std::min(visits.size(), Query::kMostRecent);
  for (size_t place = 0; place < count; ++place) {
    const uint32_t item = recent_[place] = visits[visits.size() - 1 - place].item;
    PrefetchLine(&store_.popularity[item]);
    store_.axes.catalog.PrefetchTags(item);
    store_.embeddings.PrefetchRecent(item);
  }
  return {request.user,
          request.slice,
          time,
          keys_,
          &record,
          visits,
          std::span(recent_).first(count),
          store_.popularity,
          is_well_ahead};
}

void FeatureExtractor::Prefetch(std::span<const uint32_t> items) const {
  for (const uint32_t item : items) {
    if (item == kNoSlot) continue;
    store_.popularity.Prefetch(item, query_.slice);
    store_.axes.catalog.PrefetchTags(item);
  }
  store_.embeddings.PrefetchCandidates(items, query_.user);
}

void FeatureExtractor::Extract(Batch& batch) const {
  Prefetch(batch.items);
  batch.rows.assign(batch.items.size(), common_);
  batch.Index();
  batch.Find(query_.visits, batch.own);
  co_occurrence_.Write(batch);
  history_.Write(batch);
  popularity_.Write(batch);
  tags_.Write(batch);
  embeddings_.Write(batch);
  recent_links_.Write(batch);
  times_.Write(batch);
  segments_.Write(batch);
  numbers_.Write(batch);
}

void FeatureExtractor::ExtractForEmbeddings(Batch& batch) const {
  Prefetch(batch.items);
  batch.rows.assign(batch.items.size(), common_);
  popularity_.Write(batch);
  embeddings_.Write(batch);
}

FeatureRow FeatureExtractor::ExtractAsNew(uint32_t item, uint64_t age) const {
  const uint64_t now = store_.popularity.now();
  const uint64_t arrival = now - std::min(now, age);
  FeatureRow row = common_;
  popularity_.Write({.first_tick = arrival, .last_tick = arrival}, row);
  tags_.Write(item, row);
  numbers_.Write(item, row);
  return row;
}

}  // namespace oteg
