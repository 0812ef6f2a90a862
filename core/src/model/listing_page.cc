// From a learner's best items to a page.
#include "axis/id_codec.h"
#include "model/exploration.h"
#include "model/listing.h"

namespace oteg {
namespace {

// A page token names no more items than this, unless rules or exploration have changed their order.
constexpr size_t kMostItemsInToken = 5000;
// Under caps, so many more items are asked for than there are places.
constexpr size_t kSparesUnderCaps = 128;

// Indices that have had no feedback all score alike, so only the first `count` can win.
std::vector<Id> FirstUnseenIndices(const IdTable& items, const FlatSet<uint64_t>& barred,
                                   size_t count) {
  std::vector<Id> unseen;
  const int64_t size = items.index_count().value_or(0);
  if (static_cast<size_t>(size) == items.size()) return unseen;
  for (int64_t index = 0; index < size && unseen.size() < count; ++index) {
    const uint64_t hash = HashOf(Id(index));
    if (items.Find(index, hash) == kNoSlot && !barred.contains(hash)) unseen.emplace_back(index);
  }
  return unseen;
}

// At least its size in a reply.
size_t ReplyBytesOf(const ScoredItem& item) {
  constexpr size_t kTextBytes = 6;
  const auto bytes_of = [](const Id& id) {
    const auto* key = std::get_if<std::string>(&id);
    return key != nullptr ? key->size() : 10;
  };
  size_t bytes = (item.explored ? 31 : 19) + bytes_of(item.item) +
                 (item.title.empty() ? 0 : item.title.size() + kTextBytes);
  if (!item.reasons) return bytes;
  for (const Id& lead : item.reasons->led_by) bytes += bytes_of(lead) + kTextBytes;
  for (const std::string& tag : item.reasons->tags) bytes += tag.size() + kTextBytes;
  for (const std::string& word : item.reasons->words) bytes += word.size() + kTextBytes;
  return bytes + 24;
}

// Moves the last `count` entries to random places after the first. The others keep their order.
template <typename Entry>
void Scatter(std::vector<Entry>& entries, size_t count, SplitMix& random) {
  std::vector<Entry> mixed;
  mixed.reserve(entries.size());
  size_t earned = 0;
  for (size_t left = count; mixed.size() < entries.size();) {
    const size_t places = entries.size() - mixed.size();
    const bool explores = left == places || (!mixed.empty() && random.Below(places) < left);
    mixed.push_back(entries[explores ? entries.size() - left-- : earned++]);
  }
  entries = std::move(mixed);
}

}  // namespace

std::vector<ScoredCandidate> Listing::Best(const Search& search) const {
  if (is_baseless()) return {};
  return search.subject.similar ? context_.learner.MostSimilar(search)
                                : context_.learner.Best(search);
}

void Listing::Score(std::span<Entry> entries) const {
  if (entries.empty()) return;
  Search named = search_;
  named.all_items = false;
  named.count = entries.size();
  named.named.clear();
  FlatMap<const Id*, Entry*> by_item;
  for (Entry& entry : entries) {
    named.named.push_back(entry.candidate);
    by_item.try_emplace(entry.candidate.item, &entry);
  }
  for (const ScoredCandidate& scored : Best(named)) by_item.at(scored.item)->candidate = scored;
}

// If the caps turn too many away, it asks again, for more, and without those that they now bar.
Listing::Picks Listing::Pick(size_t places, CapCounter& caps) {
  Picks picks;
  std::optional<Search> narrowed;
  size_t to_skip = cursor_.skipped();
  size_t looks = 0;
  for (size_t spares = caps.empty() ? 1 : kSparesUnderCaps; true; spares *= 4) {
    Search& search = narrowed ? *narrowed : search_;
    search.count = to_skip + places - picks.entries.size() + spares;
    const std::vector<ScoredCandidate> order = Best(search);
    for (const ScoredCandidate& each : std::span(order).subspan(std::min(to_skip, order.size()))) {
      if (picks.entries.size() < places && caps.HasRoomFor(each.slot)) {
        caps.Add(each.slot);
        picks.entries.push_back({.candidate = each, .replaces_capped = looks >= places});
      } else {
        picks.more = true;
      }
      ++looks;
    }
    if (picks.entries.size() == places || order.size() < search.count ||
        !Poll(search.cancellation).ok())
      break;
    Search& left = narrowed ? *narrowed : narrowed.emplace(search_);
    FlatSet<const Id*> seen;
    for (const ScoredCandidate& each : order) {
      seen.insert(each.item);
      if (each.slot != kNoSlot) left.excluded.insert(each.slot);
    }
    left.filter.none = search_.filter.none;
    left.filter.Bar(caps.Full());
    std::erase_if(left.named, [&](const ScoredCandidate& each) {
      return seen.contains(each.item) || !left.Allows(catalog_, each.slot);
    });
    to_skip = 0;
  }
  std::ranges::sort(picks.entries, Better, &Entry::candidate);
  return picks;
}

void Listing::Explore(size_t places, const CapCounter& caps, Picks& picks) const {
  std::vector<ScoredCandidate> earned(picks.entries.size());
  std::ranges::transform(picks.entries, earned.begin(), &Entry::candidate);
  SplitMix random(cursor_.digest, context_.step);
  const Exploration drawn = oteg::Explore(context_.axes, search_, earned, caps,
                                          query_.explore * static_cast<double>(places), random);
  picks.entries.resize(std::min(picks.entries.size(), places - drawn.items.size()));
  for (const ScoredCandidate& each : drawn.items)
    picks.entries.push_back({.candidate = each, .probability = drawn.probability});
  const std::span<Entry> explored = std::span(picks.entries).last(drawn.items.size());
  Score(explored);
  std::ranges::sort(explored, Better, &Entry::candidate);
  Scatter(picks.entries, explored.size(), random);
}

std::vector<ScoredItem> Listing::Describe(std::span<const Entry> entries) const {
  std::vector<Reasons> reasons;
  if (query_.explain) {
    std::vector<ScoredCandidate> winners(entries.size());
    std::ranges::transform(entries, winners.begin(), &Entry::candidate);
    reasons = context_.learner.Explain(search_, winners);
  }
  std::vector<ScoredItem> items;
  items.reserve(entries.size());
  for (const Entry& entry : entries) {
    const auto [value, id, slot] = entry.candidate;
    const double boost = search_.BoostOf(catalog_, slot);
    const bool by_rule = entry.pin_place > 0 || boost != 1 || entry.replaces_capped;
    ScoredItem item = {
        *id, value, catalog_.EventsOf(slot) == 0, {}, entry.probability > 0, entry.probability};
    if (query_.with_titles && catalog_.TitleOf(slot) != nullptr)
      item.title = *catalog_.TitleOf(slot);
    if (query_.explain || by_rule) {
      Reasons& why =
          item.reasons.emplace(query_.explain ? std::move(reasons[items.size()]) : Reasons());
      why.pinned = entry.pin_place > 0;
      if (boost != 1) why.boost = boost;
      why.replaces_capped = entry.replaces_capped;
      why.filler &= !why.pinned && boost <= 1;
    }
    items.push_back(std::move(item));
  }
  return items;
}

ListPage Listing::MakeWith(size_t count) {
  const bool explores = query_.explore > 0 && cursor_.offset == 0;
  if (search_.all_items && search_.Allows(catalog_, kNoSlot)) {
    const size_t for_pool = explores ? LargestPool(query_.explore * static_cast<double>(count)) : 0;
    unseen_ =
        FirstUnseenIndices(context_.axes.items, barred_, cursor_.skipped() + count + 1 + for_pool);
    search_.named.clear();
    for (const Id& item : unseen_) search_.named.push_back({0, &item, kNoSlot});
  }

  CapCounter caps(catalog_, caps_);
  size_t pinned = 0;
  for (; pinned < std::min(count, pins_.size()) &&
         std::cmp_less_equal(pins_[pinned].pin_place, cursor_.offset + count);
       ++pinned)
    caps.Add(pins_[pinned].candidate.slot);
  Picks picks = Pick(count - pinned, caps);
  if (explores && picks.more) Explore(count - pinned, caps, picks);
  std::vector<Entry>& entries = picks.entries;
  // A list that ends before a pin's place closes up.
  if (!picks.more) pinned = std::min(pins_.size(), count - entries.size());
  std::vector<Entry> pins(pins_.begin(), pins_.begin() + static_cast<ptrdiff_t>(pinned));
  Score(pins);
  int64_t at = -1;
  for (const Entry& pin : pins) {
    at = std::clamp(pin.pin_place - 1 - static_cast<int64_t>(cursor_.offset), at + 1,
                    std::ssize(entries));
    entries.insert(entries.begin() + at, pin);
  }

  ListPage page = {.capped = picks.more && entries.size() < count};
  if (picks.more || pinned < pins_.size()) {
    ListCursor next = cursor_;
    next.offset += entries.size();
    if (next.offset <= kMostItemsInToken || explores || pinned > 0 || !caps.empty()) {
      for (const Entry& entry : entries) next.given.push_back(HashOf(*entry.candidate.item));
    }
    page.next_page_token = next.Token();
  }
  std::erase_if(entries, [this](const Entry& entry) {
    return catalog_.ExpiredBy(entry.candidate.slot, now_);
  });
  page.items = Describe(entries);
  return page;
}

absl::StatusOr<ListPage> Listing::Make(size_t count) {
  while (true) {
    ListPage page = MakeWith(count);
    OTEG_RETURN_IF_ERROR(Poll(search_.cancellation));
    size_t bytes = 2 * kMaxKeyBytes + page.next_page_token.size();
    for (const ScoredItem& item : page.items) bytes += ReplyBytesOf(item);
    if (bytes <= kMaxReplyBytes) return page;
    // Another count may bring other items, so leave a margin.
    count = std::max<size_t>(1, page.items.size() * (kMaxReplyBytes - kMaxReplyBytes / 64) / bytes);
  }
}

}  // namespace oteg
