#include "axis/item_catalog.h"

#include "axis/title_words.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

constexpr size_t kTreeNodeBytes = 64;
constexpr double kEventsInEpoch = 4;  // For each item.
constexpr uint32_t kSeldomShownLevels = 4;

// 0 for none, 1 for up to 3, 2 for up to 15, and so on.
uint32_t LevelOf(uint32_t showings) { return (std::bit_width(showings) + 1) / 2; }

size_t TitleBytes(const std::string& title) {
  return title.empty() ? 0 : sizeof(std::string) + 2 * kAllocationOverheadBytes + title.size();
}

}  // namespace

uint32_t ItemCatalog::ExposureOf(uint32_t item) const {
  const Tally tally =
      item < tallies_.size() ? tallies_[item] : Tally{.birth = static_cast<uint32_t>(epoch_)};
  const uint32_t level = LevelOf(tally.showings);
  return kExposureOfOldestUnshown + level - (level < kSeldomShownLevels ? tally.birth : 0);
}

void ItemCatalog::List(uint32_t item) {
  if (Lists(item)) by_exposure_.Insert(item, ExposureOf(item), MarksOf(item));
}

void ItemCatalog::Unlist(uint32_t item) {
  if (Lists(item)) by_exposure_.Erase(item, MarksOf(item));
}

void ItemCatalog::Add(uint32_t item) {
  if (item >= flags_.size()) {
    flags_.resize(item + 1);
    tallies_.resize(item + 1);
  }
  flags_[item] = kPresent;
  ++held_;
  tallies_[item] = {.birth = static_cast<uint32_t>(epoch_)};
  List(item);
}

void ItemCatalog::Remove(uint32_t item) {
  Set(item, {.hidden = true}, {});
  for (const std::string& label : NamesOf(LabelsOf(item))) RemoveLabel(item, label);
  flags_[item] = 0;
  --held_;
  tallies_[item] = {};
}

void ItemCatalog::CountEvent(uint32_t item, uint32_t user, bool is_timeless) {
  Tally& tally = tallies_[item];
  if (!is_timeless)
    epoch_ = std::min(kLastEpoch, epoch_ + 1 / (kEventsInEpoch * static_cast<double>(held_)));
  if (const auto now = static_cast<uint32_t>(epoch_); tally.events == 0 && tally.birth != now) {
    Unlist(item);
    tally.birth = now;
    List(item);
  }
  if (tally.events < UINT32_MAX) ++tally.events;
  CountShowing(item, user);
}

void ItemCatalog::CountShowing(uint32_t item, uint32_t user) {
  Tally& tally = tallies_[item];
  const bool again = std::exchange(tally.last_user, user) == user && user != kNoSlot;
  if (again || tally.showings == UINT32_MAX) return;
  const bool moves = LevelOf(tally.showings + 1) != LevelOf(tally.showings);
  if (moves) Unlist(item);
  ++tally.showings;
  if (moves) List(item);
}

ItemCatalog::Entry& ItemCatalog::EntryOf(uint32_t item) {
  if (item >= entries_.size()) entries_.resize(item + 1);
  return entries_[item];
}

void ItemCatalog::SetTerms(uint32_t item, const NamePool::Numbers& terms, size_t tag_count) {
  if (terms.empty() && TermsOf(item).empty()) return;
  Entry& entry = EntryOf(item);
  terms_.Release(TermsOf(item));
  keys_in_use_ += terms.size() - TermsOf(item).size();
  most_keys_ = std::max(most_keys_, keys_in_use_);
  entry.keys.resize(entry.label_count);
  entry.keys.insert(entry.keys.end(), terms.begin(), terms.end());
  entry.keys.shrink_to_fit();
  entry.tag_count = tag_count;
}

void ItemCatalog::AddMark(uint32_t item, uint32_t label) {
  Entry& entry = EntryOf(item);
  entry.keys.reserve(entry.keys.size() + 1);
  entry.keys.insert(entry.keys.begin() + entry.label_count++, label | kLabelBit);
  most_keys_ = std::max(most_keys_, ++keys_in_use_);
  by_exposure_.AddMark(item, label | kLabelBit);
}

uint32_t ItemCatalog::AddLabel(uint32_t item, const std::string& label) {
  if (std::ranges::count(LabelsOf(item), labels_.Find(label) | kLabelBit) > 0) return kNoSlot;
  AddMark(item, labels_.Acquire(label));
  return LabelsOf(item).back();
}

uint32_t ItemCatalog::RemoveLabel(uint32_t item, const std::string& label) {
  const uint32_t number = labels_.Find(label);
  const uint32_t mark = number | kLabelBit;
  if (std::ranges::count(LabelsOf(item), mark) == 0) return kNoSlot;
  Entry& entry = entries_[item];
  entry.keys.erase(std::ranges::find(entry.keys, mark));
  --entry.label_count;
  --keys_in_use_;
  by_exposure_.RemoveMark(item, mark);
  labels_.Release({&number, 1});
  return mark;
}

void ItemCatalog::SetTitle(uint32_t item, const std::string& title) {
  if (title.empty() && TitleOf(item) == nullptr) return;
  std::unique_ptr<std::string>& held = EntryOf(item).title;
  title_bytes_ += TitleBytes(title) - (held ? TitleBytes(*held) : 0);
  held = title.empty() ? nullptr : std::make_unique<std::string>(title);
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
  if (fields.has_title()) SetTitle(item, description.title);
  if (fields.tags || fields.has_title()) {
    NamePool::Numbers terms;
    terms_.Acquire(fields.tags ? description.tags : NamesOf(TagsOf(item)), terms);
    const size_t tag_count = terms.size();
    if (const std::string* title = TitleOf(item)) terms_.Acquire(WordsOf(*title), terms);
    SetTerms(item, terms, tag_count);
  }
  if (fields.hidden) flags_[item] = (flags_[item] & ~kHidden) | (description.hidden ? kHidden : 0);
  const std::optional<absl::Time>& time = description.expire_time;
  if (fields.expire_time) SetExpiry(item, time ? absl::ToUnixMicros(*time) : kNever);
  List(item);
}

std::vector<std::string> ItemCatalog::NamesOf(std::span<const uint32_t> keys) const {
  std::vector<std::string> names;
  names.reserve(keys.size());
  for (const uint32_t key : keys) names.push_back(NameOf(key));
  return names;
}

Item ItemCatalog::Get(uint32_t item) const {
  Item description = {.tags = NamesOf(TagsOf(item)),
                      .hidden = !Lists(item),
                      .events = EventsOf(item),
                      .labels = NamesOf(LabelsOf(item)),
                      .catalogued = (flags_[item] & kCatalogued) != 0};
  if ((flags_[item] & kExpires) != 0) {
    description.expire_time = absl::FromUnixMicros(entries_[item].expiry);
  }
  if (const std::string* title = TitleOf(item)) description.title = *title;
  numbers_.ForEach(
      item, [&](const std::string& name, double value) { description.numbers[name] = value; });
  return description;
}

ItemFilter::Marks ItemCatalog::MarksNamed(std::span<const std::string> names) const {
  ItemFilter::Marks marks;
  for (const std::string& name : names)
    marks.insert(marks.end(), {terms_.Find(name), labels_.Find(name) | kLabelBit});
  std::erase(marks, kNoSlot);
  std::ranges::sort(marks);
  marks.erase(std::unique(marks.begin(), marks.end()), marks.end());
  return marks;
}

ItemFilter ItemCatalog::Compile(const TagFilter& filter) const {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  ItemFilter compiled = {.none = MarksNamed(filter.none), .catalogued = filter.catalogued};
  for (const std::string& name : filter.all) compiled.groups.push_back(MarksNamed({&name, 1}));
  if (!filter.any.empty()) compiled.groups.push_back(MarksNamed(filter.any));
  for (const NumberRange& range : filter.numbers) {
    compiled.ranges.push_back(
        {numbers_.ValuesOf(numbers_.Find(range.name)),
         std::max(range.at_least.value_or(-kInfinity),
                  std::nextafter(range.above.value_or(-kInfinity), kInfinity)),
         std::min(range.at_most.value_or(kInfinity),
                  std::nextafter(range.below.value_or(kInfinity), -kInfinity))});
  }
  return compiled;
}

int64_t ItemCatalog::LastExpiryBy(int64_t now) const {
  const auto after = expiries_.upper_bound(now);
  return after == expiries_.begin() ? INT64_MIN : std::prev(after)->first;
}

size_t ItemCatalog::MemoryBytes() const {
  return flags_.size() + entries_.size() * sizeof(Entry) + expiries_.size() * kTreeNodeBytes +
         tallies_.size() * sizeof(Tally) + keys_in_use_ * sizeof(uint32_t) + title_bytes_ +
         terms_.MemoryBytes() + labels_.MemoryBytes() + numbers_.MemoryBytes() +
         by_exposure_.MemoryBytes();
}

void ItemCatalog::Estimate::Add(std::span<const std::string> names, NamePool::Estimate& pool) {
  for (const std::string& name : names) pool.Add(name);
  keys_ += names.size();
}

bool ItemCatalog::Estimate::AddNumber(std::string_view name) {
  if (std::ranges::count(numbers_, name) > 0) return true;
  numbers_.push_back(name);
  if (catalog_.numbers_.Find(name) == kNoSlot) ++new_numbers_;
  return catalog_.numbers_.names() + new_numbers_ <= kMaxNumbers;
}

void ItemCatalog::Estimate::AddTitleAndExpiry(const Item& item) {
  AddTerms(WordsOf(item.title));
  bytes_ += TitleBytes(item.title) + (item.expire_time ? kTreeNodeBytes : 0);
}

size_t ItemCatalog::Estimate::Bytes(size_t slots) const {
  constexpr size_t kNameBytes = 2 * (ItemOrder::kTagBytes + sizeof(int64_t));
  constexpr size_t kSampleBytes = 4096;  // That a learner may keep of a number.
  size_t bytes = bytes_ + keys_ * (sizeof(uint32_t) + 2 * ItemOrder::kKeyBytes) +
                 (slots - std::min(slots, catalog_.entries_.size())) * sizeof(Entry) +
                 terms_.Bytes(kNameBytes) + labels_.Bytes(kNameBytes);
  for (const std::string_view name : numbers_)
    bytes += catalog_.numbers_.GrowthOver(name, slots) + kSampleBytes;
  return bytes;
}

}  // namespace oteg
