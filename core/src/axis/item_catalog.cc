#include "axis/item_catalog.h"

#include "axis/title_words.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

constexpr size_t kTreeNodeBytes = 64;

}  // namespace

void ItemCatalog::List(uint32_t item) {
  if (Lists(item)) by_exposure_.Insert(item, ExposureOf(item), TagsOf(item));
}

void ItemCatalog::Unlist(uint32_t item) {
  if (Lists(item)) by_exposure_.Erase(item, ExposureOf(item), TagsOf(item));
}

void ItemCatalog::Add(uint32_t item) {
  if (item >= flags_.size()) {
    flags_.resize(item + 1);
    tallies_.resize(item + 1);
  }
  flags_[item] = kPresent;
  List(item);
}

void ItemCatalog::Remove(uint32_t item) {
  Set(item, {.hidden = true}, {});
  flags_[item] = 0;
  tallies_[item] = {};
}

void ItemCatalog::CountEvent(uint32_t item, uint32_t user) {
  Tally& tally = tallies_[item];
  if (tally.events < UINT32_MAX) ++tally.events;
  CountShowing(item, user);
}

void ItemCatalog::CountShowing(uint32_t item, uint32_t user) {
  Tally& tally = tallies_[item];
  const bool again = std::exchange(tally.last_user, user) == user && user != kNoSlot;
  if (again || tally.showings == UINT32_MAX) return;
  const bool moves = RankOf(tally.showings + 1) != RankOf(tally.showings);
  if (moves) Unlist(item);
  ++tally.showings;
  if (moves) List(item);
}

ItemCatalog::Entry& ItemCatalog::EntryOf(uint32_t item) {
  if (item >= entries_.size()) entries_.resize(item + 1);
  return entries_[item];
}

void ItemCatalog::SetTerms(uint32_t item, NamePool::Numbers terms, size_t tag_count) {
  if (terms.empty() && TermsOf(item).empty()) return;
  Entry& entry = EntryOf(item);
  terms_.Release(entry.terms);
  terms_in_use_ += terms.size() - entry.terms.size();
  most_terms_ = std::max(most_terms_, terms_in_use_);
  entry.terms.swap(terms);
  entry.tag_count = tag_count;
}

size_t ItemCatalog::HeapBytes(const Details* details) {
  if (details == nullptr) return 0;
  return sizeof(Details) + 3 * kAllocationOverheadBytes + details->title.size() +
         details->numbers.values.size() * (sizeof(double) + sizeof(uint32_t));
}

void ItemCatalog::SetDetails(uint32_t item, Details details) {
  const bool has_numbers = !details.numbers.names.empty();
  const bool empty = details.title.empty() && !has_numbers;
  if (empty && item >= entries_.size()) return;
  std::unique_ptr<Details>& held = EntryOf(item).details;
  if (held) number_names_.Release(held->numbers.names);
  details_bytes_ -= HeapBytes(held.get());
  held = empty ? nullptr : std::make_unique<Details>(std::move(details));
  details_bytes_ += HeapBytes(held.get());
  flags_[item] = (flags_[item] & ~kHasNumbers) | (has_numbers ? kHasNumbers : 0);
}

void ItemCatalog::SetExpiry(uint32_t item, int64_t expiry) {
  if ((flags_[item] & kExpires) != 0) {
    const int64_t old = std::exchange(entries_[item].expiry, kNever);
    if (--expiries_[old] == 0) expiries_.erase(old);
    flags_[item] &= ~kExpires;
  }
  if (expiry == kNever) return;
  ++expiries_[EntryOf(item).expiry = expiry];
  flags_[item] |= kExpires;
}

void ItemCatalog::Set(uint32_t item, const Item& description, ItemFields fields) {
  Unlist(item);
  if (fields.tags || fields.has_title() || fields.has_numbers()) {
    const Item old = Get(item);
    Details details = {(fields.has_title() ? description : old).title};
    for (const auto& [name, value] : (fields.has_numbers() ? description : old).numbers) {
      details.numbers.names.push_back(number_names_.Acquire(name));
      details.numbers.values.push_back(value);
    }
    NamePool::Numbers terms;
    terms_.Acquire((fields.tags ? description : old).tags, terms);
    const size_t tag_count = terms.size();
    terms_.Acquire(WordsOf(details.title), terms);
    SetTerms(item, std::move(terms), tag_count);
    SetDetails(item, std::move(details));
  }
  if (fields.hidden) flags_[item] = (flags_[item] & ~kHidden) | (description.hidden ? kHidden : 0);
  const std::optional<absl::Time>& time = description.expire_time;
  if (fields.expire_time) SetExpiry(item, time ? absl::ToUnixMicros(*time) : kNever);
  List(item);
}

Item ItemCatalog::Get(uint32_t item) const {
  Item description = {.hidden = !Lists(item), .events = EventsOf(item)};
  for (const uint32_t tag : TagsOf(item)) description.tags.push_back(NameOf(tag));
  if ((flags_[item] & kExpires) != 0) {
    description.expire_time = absl::FromUnixMicros(entries_[item].expiry);
  }
  if (item >= entries_.size() || !entries_[item].details) return description;
  const auto& [title, numbers] = *entries_[item].details;
  description.title = title;
  for (size_t at = 0; at < numbers.names.size(); ++at) {
    description.numbers[number_names_.NameOf(numbers.names[at])] = numbers.values[at];
  }
  return description;
}

ItemFilter ItemCatalog::Compile(const TagFilter& filter) const {
  const auto known = [this](const std::vector<std::string>& names) {
    std::vector<uint32_t> numbers;
    numbers.reserve(names.size());
    for (const std::string& name : names) numbers.push_back(terms_.Find(name));
    std::ranges::sort(numbers);
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    return numbers;
  };
  ItemFilter compiled = {known(filter.all), known(filter.any), known(filter.none)};
  std::erase(compiled.none, kNoSlot);
  compiled.impossible = std::erase(compiled.any, kNoSlot) > 0 && compiled.any.empty();
  compiled.impossible |= std::erase(compiled.all, kNoSlot) > 0;
  return compiled;
}

int64_t ItemCatalog::LastExpiryBy(int64_t now) const {
  const auto after = expiries_.upper_bound(now);
  return after == expiries_.begin() ? INT64_MIN : std::prev(after)->first;
}

size_t ItemCatalog::MemoryBytes() const {
  return flags_.size() + entries_.size() * sizeof(Entry) + expiries_.size() * kTreeNodeBytes +
         tallies_.size() * sizeof(Tally) + terms_in_use_ * sizeof(uint32_t) + details_bytes_ +
         terms_.MemoryBytes() + number_names_.MemoryBytes() + by_exposure_.MemoryBytes();
}

size_t ItemCatalog::GrowthOver(std::span<const Item> items, size_t slots) const {
  NamePool::Estimate terms(terms_);
  size_t bytes = (slots - std::min(slots, entries_.size())) * sizeof(Entry);
  for (const Item& item : items) {
    const std::vector<std::string> words = WordsOf(item.title);
    for (const std::string& tag : item.tags) terms.Add(tag);
    for (const std::string& word : words) terms.Add(word);
    bytes += (item.tags.size() + words.size()) * (sizeof(uint32_t) + 2 * ItemOrder::kKeyBytes);
    if (item.expire_time) bytes += kTreeNodeBytes;
    if (item.title.empty() && item.numbers.empty()) continue;
    const Details like_its = {item.title, {{}, std::vector<double>(item.numbers.size())}};
    // A learner may keep each number in a sample, with a hash.
    bytes += HeapBytes(&like_its) + item.numbers.size() * (sizeof(uint32_t) + 2 * sizeof(double));
  }
  return bytes + terms.Bytes(2 * (ItemOrder::kTagBytes + sizeof(int64_t)));
}

}  // namespace oteg
