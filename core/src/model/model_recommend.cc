// Recommend and SimilarItems: from ids to the slots that a learner searches, and back to a page.
#include <algorithm>

#include "absl/time/clock.h"
#include "base/flat_hash.h"
#include "model/exploration.h"
#include "model/field_checks.h"
#include "model/list_cursor.h"
#include "model/model_state.h"
#include "model/paging.h"

namespace oteg {
namespace {

absl::Status CheckList(const IdTable& items, const RecommendQuery& query) {
  if (query.count < 1 || query.count > static_cast<int64_t>(kMaxBatchSize)) {
    return Invalid("count = {}: must be from 1 to {}", query.count, kMaxBatchSize);
  }
  OTEG_RETURN_IF_ERROR(CheckIds("candidates", items, query.candidates));
  OTEG_RETURN_IF_ERROR(CheckIds("exclude", items, query.excluded));
  if (query.recent.size() > kMaxRecentItems) {
    return Invalid("recent has {} items: send at most the last {}", query.recent.size(),
                   kMaxRecentItems);
  }
  OTEG_RETURN_IF_ERROR(CheckIds("recent", items, query.recent));
  if (!(query.explore >= 0 && query.explore <= 1)) {
    return Invalid("explore = {}: must be a share from 0 to 1", query.explore);
  }
  if (!query.placement.empty()) OTEG_RETURN_IF_ERROR(CheckName("placement", query.placement));
  return CheckFilter(query.filter);
}

// Indices that have had no feedback all score alike, so only the first `count` can win.
std::vector<Id> FirstUnseenIndices(const IdTable& items, const FlatSet<Id>& excluded,
                                   size_t count) {
  std::vector<Id> unseen;
  const int64_t size = items.index_count().value_or(0);
  if (static_cast<size_t>(size) == items.size()) return unseen;
  for (int64_t index = 0; index < size && unseen.size() < count; ++index) {
    if (items.Find(index) == kNoSlot && !excluded.contains(Id(index))) unseen.emplace_back(index);
  }
  return unseen;
}

// One page of a ranked list, in the making. Its arguments outlive it.
class Listing {
 public:
  // The page has `count` places, which may be fewer than the query asks for. A list of `similar`
  // items leaves out the query's `recent`.
  Listing(const Axes& axes, const RecommendQuery& query, int64_t count, bool similar = false)
      : axes_(axes),
        query_(query),
        count_(count),
        excludes_recent_(similar || query.exclude_seen),
        clock_(query.now ? *query.now : absl::Now()),
        now_(absl::ToUnixMicros(std::max(clock_, query.time.value_or(clock_)))) {}

  // Checks the query, and makes the search that reaches just past the page's end.
  absl::Status Open(const Learner& learner, const ListLedger& lists, uint32_t user, uint32_t slice,
                    const Patience& patience = {}) {
    OTEG_RETURN_IF_ERROR(CheckList(axes_.items, query_));
    cursor_ = {0,
               static_cast<uint64_t>(count_),
               slice,
               axes_.catalog.LastExpiryBy(now_),
               DigestOf(query_),
               query_.time ? absl::ToUnixSeconds(*query_.time) : learner.DefaultTime(clock_)};
    if (!query_.page_token.empty()) {
      OTEG_ASSIGN_OR_RETURN(cursor_, ListCursor::Parse(query_.page_token, cursor_.digest));
      if (std::cmp_greater_equal(cursor_.slice, *axes_.config.d))
        return BadPageToken(query_.page_token);
    }
    search_ = {.user = user,
               .slice = static_cast<uint32_t>(cursor_.slice),
               .count = end() + 1,
               .all_items = query_.candidates.empty(),
               .filter = axes_.catalog.Compile(query_.filter)};
    search_.patience = patience;
    search_.time = cursor_.time;
    search_.tags = query_.tags;
    if (!query_.placement.empty()) search_.placement = lists.FindPlacement(query_.placement);
    search_.best_sellers = query_.origin.best_sellers;
    const Histories histories = learner.HistoriesOf(user);
    search_.filter.now = cursor_.expired_by;
    search_.Exclude(histories.disliked);
    if (query_.exclude_seen) {
      search_.Exclude(histories.seen);
      search_.Exclude(histories.clicked_in_lists);
    }
    FindItems();
    return absl::OkStatus();
  }

  const Search& search() const { return search_; }
  const ListCursor& cursor() const { return cursor_; }
  absl::Time clock() const { return clock_; }
  double places_to_explore() const {
    return query_.explore * static_cast<double>(cursor_.first_count);
  }

  // Cuts the page from `order`, the search's answer. `set_aside` places of the first page have gone
  // to other items. Returns the next page's token.
  std::string Cut(std::vector<ScoredCandidate>& order, size_t set_aside) const {
    ListCursor next = cursor_;
    next.offset = end();
    const bool more = order.size() + set_aside > end();
    if (more) order.resize(end() - set_aside);
    const size_t before = cursor_.offset == 0 ? 0 : cursor_.offset - set_aside;
    order.erase(order.begin(), order.begin() + std::min(before, order.size()));
    std::erase_if(order, [this](const ScoredCandidate& each) {
      return axes_.catalog.ExpiredBy(each.slot, now_);
    });
    std::ranges::sort(order, Better);
    return more ? next.Token() : "";
  }

  std::vector<ScoredItem> ItemsOf(std::span<const ScoredCandidate> page) const {
    std::vector<ScoredItem> items;
    items.reserve(page.size());
    for (const ScoredCandidate& each : page) {
      items.push_back({*each.item, each.value, axes_.catalog.EventsOf(each.slot) == 0});
    }
    return items;
  }

 private:
  size_t end() const { return cursor_.offset + count_; }

  void FindItems() {
    const IdTable& items = axes_.items;
    FlatSet<Id> passed_over;
    passed_over.insert(query_.excluded.begin(), query_.excluded.end());
    if (excludes_recent_) passed_over.insert(query_.recent.begin(), query_.recent.end());
    for (const Id& item : passed_over) search_.excluded.insert(items.Find(item));
    search_.excluded.erase(kNoSlot);
    for (const Id& item : query_.recent) search_.recent.push_back(items.Find(item));
    if (search_.all_items && search_.Allows(axes_.catalog, kNoSlot)) {
      const size_t for_pool = query_.explore > 0 ? LargestPool(places_to_explore()) : 0;
      unseen_ = FirstUnseenIndices(items, passed_over, search_.count + for_pool);
    }
    for (const Id& item : unseen_) search_.named.push_back({0, &item, kNoSlot});
    for (const Id& item : query_.candidates) {
      const uint32_t slot = items.Find(item);
      if (!search_.Allows(axes_.catalog, slot) || !passed_over.insert(item).second) continue;
      search_.named.push_back({0, &item, slot});
    }
  }

  Axes axes_;
  const RecommendQuery& query_;
  int64_t count_;
  bool excludes_recent_;
  absl::Time clock_;
  int64_t now_;  // What expiry times are compared with.
  ListCursor cursor_;
  Search search_{};
  std::vector<Id> unseen_;
};

// Draws the items to explore, scores them, and takes them out of `order`.
Exploration SetAside(const Axes& axes, const Learner& learner, const Listing& listing,
                     std::vector<ScoredCandidate>& order, SplitMix& random) {
  if (listing.places_to_explore() == 0) return {};
  const Search& search = listing.search();
  const size_t earned = std::min<size_t>(order.size(), listing.cursor().first_count);
  Exploration drawn =
      Explore(axes, search, std::span(order).first(earned), listing.places_to_explore(), random);
  if (drawn.items.empty()) return drawn;
  drawn.items = learner.Best({.user = search.user,
                              .slice = search.slice,
                              .count = drawn.items.size(),
                              .named = drawn.items,
                              .recent = search.recent,
                              .patience = search.patience,
                              .time = search.time,
                              .tags = search.tags,
                              .placement = search.placement,
                              .best_sellers = search.best_sellers});
  FlatSet<const Id*> taken;
  for (const ScoredCandidate& each : drawn.items) taken.insert(each.item);
  std::erase_if(order, [&](const ScoredCandidate& each) { return taken.contains(each.item); });
  return drawn;
}

// A smaller count, if a reply with this page might be over kMaxReplyBytes. An item takes its id,
// and the rest of its message.
std::optional<int64_t> CountToFit(std::span<const ScoredCandidate> page, bool explores) {
  const size_t overhead = explores ? 31 : 19;
  size_t bytes = 2 * kMaxKeyBytes;
  for (size_t at = 0; at < page.size(); ++at) {
    const auto* key = std::get_if<std::string>(page[at].item);
    bytes += overhead + (key != nullptr ? key->size() : 10);
    // Another count may bring other items, so leave a margin.
    if (bytes > kMaxReplyBytes) return at - at / 64;
  }
  return std::nullopt;
}

// Moves the last `count` items to random places after the first. The others keep their order.
void Scatter(std::vector<ScoredItem>& items, size_t count, SplitMix& random) {
  std::vector<ScoredItem> mixed;
  mixed.reserve(items.size());
  size_t earned = 0;
  for (size_t left = count; mixed.size() < items.size();) {
    const size_t places = items.size() - mixed.size();
    const bool explores = left == places || (!mixed.empty() && random.Below(places) < left);
    mixed.push_back(std::move(items[explores ? items.size() - left-- : earned++]));
  }
  items = std::move(mixed);
}

}  // namespace

absl::StatusOr<Recommendation> Model::Recommend(const RecommendQuery& query,
                                                const Patience& patience) const {
  const State& state = *state_;
  const Learner& learner = *state.learner;
  OTEG_RETURN_IF_ERROR(learner.CheckQuery(query));
  if (query.user != Id()) OTEG_RETURN_IF_ERROR(Prefixed("cell.", state.users.Check(query.user)));
  OTEG_RETURN_IF_ERROR(CheckTimeAndTags(state.config, query.time, query.tags));
  const absl::StatusOr<uint32_t> slice = state.slices.Find(query.slice, query.time);
  OTEG_RETURN_IF_ERROR(Prefixed("cell.", slice.status()));
  const uint32_t user = state.users.Find(query.user);
  int64_t count = query.explain ? std::min<int64_t>(query.count, kMaxExplainedItems) : query.count;
  while (true) {
    Listing listing(state.axes(), query, count);
    OTEG_RETURN_IF_ERROR(listing.Open(learner, state.lists, user, *slice, patience));
    std::vector<ScoredCandidate> page = learner.Best(listing.search());
    SplitMix random(listing.cursor().digest, state.step);
    Exploration drawn = SetAside(state.axes(), learner, listing, page, random);
    OTEG_RETURN_IF_ERROR(Poll(patience));
    Recommendation list = {.unknown_user = user == kNoSlot,
                           .next_page_token = listing.Cut(page, drawn.items.size())};
    if (!query.page_token.empty()) drawn.items.clear();
    page.insert(page.end(), drawn.items.begin(), drawn.items.end());
    if (const std::optional<int64_t> fewer = CountToFit(page, !drawn.items.empty())) {
      count = *fewer;
      continue;
    }

    list.items = listing.ItemsOf(page);
    list.list_id =
        state.NewListId(query, listing.search(), listing.cursor().offset, listing.clock(), false);
    for (ScoredItem& item : std::span(list.items).last(drawn.items.size())) {
      item.explored = true;
      item.probability = drawn.probability;
    }
    if (query.explain) {
      std::vector<Reasons> reasons = learner.Explain(listing.search(), page);
      for (size_t at = 0; at < page.size(); ++at) list.items[at].reasons = std::move(reasons[at]);
    }
    if (!drawn.items.empty()) Scatter(list.items, drawn.items.size(), random);
    return list;
  }
}

absl::StatusOr<Similars> Model::SimilarItems(const SimilarQuery& query) const {
  const State& state = *state_;
  if (state.config.engine != EngineKind::kFactored) {
    return Invalid("this model has the {} engine: similar items need a ranking or a factored model",
                   NameOf(state.config.engine));
  }
  OTEG_RETURN_IF_ERROR(state.items.Check(query.item));
  if (query.user != Id()) OTEG_RETURN_IF_ERROR(state.users.Check(query.user));
  OTEG_RETURN_IF_ERROR(CheckTimeAndTags(state.config, query.time, {}));
  const RecommendQuery after_item = {.user = query.user,
                                     .count = query.count,
                                     .candidates = query.candidates,
                                     .excluded = query.excluded,
                                     .recent = {query.item},
                                     .filter = query.filter,
                                     .page_token = query.page_token,
                                     .now = query.now,
                                     .time = query.time,
                                     .placement = query.placement,
                                     .origin = query.origin};
  for (int64_t count = query.count;;) {
    Listing listing(state.axes(), after_item, count, true);
    OTEG_RETURN_IF_ERROR(
        listing.Open(*state.learner, state.lists, state.users.Find(query.user), 0));
    const uint32_t item = state.items.Find(query.item);
    std::string id = state.NewListId(after_item, listing.search(), listing.cursor().offset,
                                     listing.clock(), true);
    if (!state.learner->CanCompare(item)) return Similars{.unknown_item = true, .list_id = id};

    std::vector<ScoredCandidate> page = state.learner->MostSimilar(item, listing.search());
    std::string token = listing.Cut(page, 0);
    const std::optional<int64_t> fewer = CountToFit(page, false);
    if (!fewer) return Similars{listing.ItemsOf(page), false, std::move(token), std::move(id)};
    count = *fewer;
  }
}

}  // namespace oteg
