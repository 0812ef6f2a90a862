#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "axis/id_table.h"
#include "axis/item_order.h"
#include "axis/name_pool.h"
#include "axis/number_columns.h"
#include "base/fields.h"
#include "oteg/catalog.h"

namespace oteg {

// Each item slot's tags, labels, title and numbers, whether it may be offered, and how often it has
// been shown. It trusts its arguments. A term is a tag or a word of a title, and a mark is a tag or
// a label; each has a number for as long as some item has it.
class ItemCatalog {
 public:
  // An id has taken the slot, or has left it. By then it has no numbers.
  void Add(uint32_t item);
  void Remove(uint32_t item);
  // All of `fields` but the labels and the numbers.
  void Set(uint32_t item, const Item& description, ItemFields fields);
  // These two return the label's mark, or kNoSlot if nothing has changed.
  uint32_t AddLabel(uint32_t item, const std::string& label);
  uint32_t RemoveLabel(uint32_t item, const std::string& label);
  NumberColumns& numbers() { return numbers_; }
  void NoteCatalogued(uint32_t item) { flags_[item] |= kCatalogued; }
  // Unless it `is_timeless`, the event makes all other items older.
  void CountEvent(uint32_t item, uint32_t user, bool is_timeless);
  // The same, for an impression that is no event. `user` may be kNoSlot.
  void CountShowing(uint32_t item, uint32_t user);
  void Prefetch(uint32_t item) const { PrefetchLine(&tallies_[item]); }

  // These take any slot, and kNoSlot.
  bool Holds(uint32_t item) const { return (FlagsOf(item) & kPresent) != 0; }
  // Held, and not hidden.
  bool Lists(uint32_t item) const { return (FlagsOf(item) & (kPresent | kHidden)) == kPresent; }
  uint32_t EventsOf(uint32_t item) const {
    return item < tallies_.size() ? tallies_[item].events : 0;
  }
  // The marks of its labels, then its tags, and then the words of its title that are not among
  // those.
  std::span<const uint32_t> KeysOf(uint32_t item) const { return EntryAt(item).keys; }
  std::span<const uint32_t> LabelsOf(uint32_t item) const {
    return KeysOf(item).first(EntryAt(item).label_count);
  }
  std::span<const uint32_t> MarksOf(uint32_t item) const {
    return KeysOf(item).first(EntryAt(item).label_count + EntryAt(item).tag_count);
  }
  std::span<const uint32_t> TermsOf(uint32_t item) const {
    return KeysOf(item).subspan(EntryAt(item).label_count);
  }
  std::span<const uint32_t> TagsOf(uint32_t item) const {
    return TermsOf(item).first(EntryAt(item).tag_count);
  }
  void PrefetchTags(uint32_t item) const {
    if (item < entries_.size()) PrefetchLine(&entries_[item]);
  }
  bool ExpiredBy(uint32_t item, int64_t now) const {
    return (FlagsOf(item) & kExpires) != 0 && entries_[item].expiry <= now;
  }
  // kNoSlot stands for an item that has no description.
  bool Passes(uint32_t item, const ItemFilter& filter) const {
    return (!filter.catalogued || (FlagsOf(item) & kCatalogued) != 0) && filter.InRanges(item) &&
           (!filter.has_marks() || filter.Passes(MarksOf(item)));
  }
  // Whether an item may be recommended.
  bool Offers(uint32_t item, const ItemFilter& filter) const {
    return (item == kNoSlot || Lists(item)) && !ExpiredBy(item, filter.now) && Passes(item, filter);
  }

  // Sums about the most that some changes add to MemoryBytes, and to a learner's own ItemOrder.
  class Estimate {
   public:
    explicit Estimate(const ItemCatalog& catalog)
        : catalog_(catalog), terms_(catalog.terms_), labels_(catalog.labels_) {}

    void AddTerms(std::span<const std::string> terms) { Add(terms, terms_); }
    void AddLabels(std::span<const std::string> labels) { Add(labels, labels_); }
    // The name outlives this. Returns whether there is room for it.
    bool AddNumber(std::string_view name);
    void AddTitleAndExpiry(const Item& item);
    void Release(size_t keys) { released_ += keys; }
    // Whether the items would have more keys than they have yet had memory for.
    bool grows() const { return keys_ + catalog_.keys_in_use_ > released_ + catalog_.most_keys_; }
    // There will be `slots`.
    size_t Bytes(size_t slots) const;

   private:
    void Add(std::span<const std::string> names, NamePool::Estimate& pool);

    const ItemCatalog& catalog_;
    NamePool::Estimate terms_;
    NamePool::Estimate labels_;
    std::vector<std::string_view> numbers_;
    size_t new_numbers_ = 0;
    size_t keys_ = 0;
    size_t released_ = 0;
    size_t bytes_ = 0;
  };

  const NumberColumns& numbers() const { return numbers_; }
  const std::string* TitleOf(uint32_t item) const { return EntryAt(item).title.get(); }
  // Without its id.
  Item Get(uint32_t item) const;
  const std::string& NameOf(uint32_t key) const {
    return (key >= kLabelBit ? labels_ : terms_).NameOf(key % kLabelBit);
  }
  std::vector<std::string> NamesOf(std::span<const uint32_t> keys) const;
  // Of the tag and the label that have each name, if any do. Sorted.
  ItemFilter::Marks MarksNamed(std::span<const std::string> names) const;
  ItemFilter Compile(const TagFilter& filter) const;
  // The earliest time at which just those items had expired that have by `now`.
  int64_t LastExpiryBy(int64_t now) const;

  // The lower, the sooner an item is explored. Those that have been shown under 64 times come
  // first, the newest and the least shown ahead; then the others, by their showings. Events in a
  // row by one user count as one showing. It takes kNoSlot.
  uint32_t ExposureOf(uint32_t item) const;
  static constexpr uint32_t kExposureOfOldestUnshown = 1 << 30;
  // The items that are listed.
  const ItemOrder& by_exposure() const { return by_exposure_; }

  size_t MemoryBytes() const;
  void Save(Encoder& out) const;
  // Format 1 has no catalogue: its items count as having had one event each.
  void Load(Decoder& in, const IdTable& items, int format);

 private:
  enum Flag : uint8_t { kPresent = 1, kHidden = 2, kExpires = 4, kCatalogued = 8 };
  static constexpr int64_t kNever = INT64_MAX;
  static constexpr double kLastEpoch = kExposureOfOldestUnshown;
  struct Entry {
    NamePool::Numbers keys;
    int64_t expiry = kNever;
    std::unique_ptr<std::string> title;  // Null if it would be empty.
    uint32_t label_count = 0;
    uint32_t tag_count = 0;
  };

  struct Tally {
    uint32_t events = 0;
    uint32_t showings = 0;
    uint32_t last_user = kNoSlot;
    uint32_t birth = 0;  // The epoch of its first event, or until then of its arrival.
  };

  uint8_t FlagsOf(uint32_t item) const { return item < flags_.size() ? flags_[item] : 0; }
  void List(uint32_t item);
  void Unlist(uint32_t item);
  const Entry& EntryAt(uint32_t item) const {
    return item < entries_.size() ? entries_[item] : no_entry_;
  }
  Entry& EntryOf(uint32_t item);
  // It takes over the uses of `terms`, and releases the old ones.
  void SetTerms(uint32_t item, const NamePool::Numbers& terms, size_t tag_count);
  void AddMark(uint32_t item, uint32_t label);
  void SetTitle(uint32_t item, const std::string& title);
  void LoadItem(Decoder& in, uint32_t item, int format);
  void SetExpiry(uint32_t item, int64_t expiry);

  std::vector<uint8_t> flags_;
  LargeVector<Tally> tallies_;
  LargeVector<Entry> entries_;  // Up to the last slot that has needed one.
  const Entry no_entry_ = {};
  NamePool terms_;
  NamePool labels_;
  NumberColumns numbers_;
  size_t held_ = 0;
  size_t title_bytes_ = 0;
  size_t keys_in_use_ = 0;
  size_t most_keys_ = 0;                  // Since the model was loaded. It reaches no result.
  std::map<int64_t, uint32_t> expiries_;  // How many items expire at each time.
  double epoch_ = 0;                      // It goes up by one while the mean item has a few events.
  ItemOrder by_exposure_;
};

}  // namespace oteg
