// From a query's ids and rules to the slots that a learner searches.
#include "absl/time/clock.h"
#include "axis/id_codec.h"
#include "model/listing.h"
#include "model/paging.h"

namespace oteg {

Listing::Listing(const ListContext& context, const RecommendQuery& query,
                 const ListSubject& subject, const Cancellation& cancellation)
    : context_(context),
      catalog_(context.axes.catalog),
      query_(query),
      clock_(query.now ? *query.now : absl::Now()),
      now_(absl::ToUnixMicros(std::max(clock_, query.time.value_or(clock_)))) {
  search_.subject = subject;
  search_.cancellation = cancellation;
}

absl::Status Listing::Open(uint32_t slice) {
  cursor_ = {.slice = slice,
             .digest = DigestOf(query_),
             .time = query_.time ? absl::ToUnixSeconds(*query_.time)
                                 : context_.learner.DefaultTime(clock_)};
  if (!query_.page_token.empty()) {
    OTEG_ASSIGN_OR_RETURN(cursor_, ListCursor::Parse(query_.page_token, cursor_.digest));
    if (std::cmp_greater_equal(cursor_.slice, *context_.axes.config.d))
      return BadPageToken(query_.page_token);
  }
  // The order must not lose any of the items that are skipped by their number.
  if (cursor_.skipped() == 0) cursor_.expired_by = catalog_.LastExpiryBy(now_);

  search_.user = context_.axes.users.Find(query_.user);
  search_.slice = cursor_.slice;
  search_.all_items = query_.candidates.empty();
  search_.filter = catalog_.Compile(query_.filter);
  search_.filter.Narrow(catalog_.Compile(context_.stored.filter));
  search_.filter.now = cursor_.expired_by;
  search_.filter.cancellation = search_.cancellation;
  search_.time = cursor_.time;
  search_.tags = query_.tags;
  if (!query_.placement.empty()) search_.placement = context_.lists.FindPlacement(query_.placement);
  search_.best_sellers = query_.origin.best_sellers;
  const Histories histories = context_.learner.HistoriesOf(search_.user);
  search_.Exclude(histories.disliked);
  if (query_.exclude_seen) Exclude({}, histories);
  AddRules(query_.rules);
  AddRules(context_.stored.rules);
  FindRecent();
  FindNamed();
  return absl::OkStatus();
}

void Listing::AddRules(const ListRules& rules) {
  const NumberColumns& numbers = catalog_.numbers();
  for (const Boost& boost : rules.boosts) {
    const uint32_t column = boost.number.empty() ? kNoSlot : numbers.Find(boost.number);
    search_.boosters.push_back(
        {catalog_.Compile(boost.filter), boost.factor, numbers.ValuesOf(column), boost.power});
  }
  for (const Pin& pin : rules.pins) {
    const auto clashes = [&](const Pin& earlier) {
      return earlier.place == pin.place || earlier.item == pin.item;
    };
    if (std::ranges::none_of(wanted_pins_, clashes)) wanted_pins_.push_back(pin);
  }
  caps_.insert(caps_.end(), rules.caps.begin(), rules.caps.end());
  for (const Exclusion& exclusion : rules.exclusions)
    Exclude(exclusion, context_.learner.HistoriesOf(search_.user));
}

void Listing::Exclude(const Exclusion& exclusion, const Histories& histories) {
  const absl::Time then = query_.time ? absl::FromUnixSeconds(cursor_.time) : clock_;
  const int64_t since =
      exclusion.within ? absl::ToUnixSeconds(then - *exclusion.within) : INT64_MIN;
  const auto is_recent = [since](int64_t time) { return time == kNoTime || time > since; };
  std::vector<uint32_t> types;
  for (uint32_t type = 1; type <= context_.types.size(); ++type) {
    if (std::ranges::count(exclusion.types, context_.types[type - 1]) > 0) types.push_back(type);
  }
  for (const History* history : exclusion.shown
                                    ? std::array{histories.passed_in_lists, histories.passed}
                                    : std::array{histories.seen, histories.clicked_in_lists}) {
    for (const Visit& visit : VisitsOf(history)) {
      const auto has_recent = [&](uint32_t type) {
        return HasType(visit, type) && is_recent(history->TimeOf(visit, type));
      };
      if (exclusion.types.empty() ? is_recent(visit.time) : std::ranges::any_of(types, has_recent))
        search_.excluded.insert(visit.item);
    }
  }
}

// A basket's items are put in the order of their hashes, so that the caller's has no effect.
void Listing::FindRecent() {
  const IdTable& items = context_.axes.items;
  for (const Id& item : query_.recent) {
    recent_hashes_.push_back(HashOf(item));
    search_.recent.push_back(items.Find(item, recent_hashes_.back()));
  }
  std::map<uint64_t, uint32_t> basket;
  for (const Id& item : query_.basket) {
    if (const uint32_t slot = items.Find(item); context_.learner.CanCompare(slot))
      basket[HashOf(item)] = slot;
  }
  for (const auto& [hash, slot] : basket) {
    if (search_.subject.basket == kRecentItemsUsed) break;
    recent_hashes_.push_back(hash);
    search_.recent.push_back(slot);
    ++search_.subject.basket;
  }
}

void Listing::FindNamed() {
  const IdTable& items = context_.axes.items;
  const auto bar = [&](uint64_t hash, uint32_t slot) {
    barred_.insert(hash);
    if (slot != kNoSlot) search_.excluded.insert(slot);
  };
  for (const std::vector<Id>* ids :
       {&query_.excluded, &context_.stored.excluded, &query_.basket, &query_.recent}) {
    if (ids == &query_.recent && !query_.exclude_seen) continue;
    for (const Id& item : *ids) bar(HashOf(item), items.Find(item));
  }
  for (const uint64_t hash : cursor_.given) bar(hash, items.FindByHash(hash));

  std::ranges::sort(wanted_pins_, {}, &Pin::place);
  for (const Pin& pin : wanted_pins_) {
    const uint32_t slot = items.Find(pin.item);
    if (slot == kNoSlot || !search_.Allows(catalog_, slot) || catalog_.ExpiredBy(slot, now_) ||
        (!search_.all_items && std::ranges::count(query_.candidates, pin.item) == 0))
      continue;
    pins_.push_back({{0, &pin.item, slot}, pin.place});
    bar(HashOf(pin.item), slot);
  }
  for (const Id& item : query_.candidates) {
    const uint64_t hash = HashOf(item);
    const uint32_t slot = items.Find(item, hash);
    if (search_.Allows(catalog_, slot) && barred_.insert(hash).second)
      search_.named.push_back({0, &item, slot});
  }
}

}  // namespace oteg
