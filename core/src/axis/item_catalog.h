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
#include "base/fields.h"
#include "oteg/catalog.h"

namespace oteg {

// Each item slot's tags, title and numbers, whether it may be offered, and how often it has been
// shown. It trusts its arguments. A term is a tag or a word of a title; terms and the names of
// numbers each have a number for as long as some item has them.
class ItemCatalog {
 public:
  // An item's numbers: values[at] has the name names[at].
  struct Numbers {
    NamePool::Numbers names;
    std::vector<double> values;
  };

  // An id has taken the slot, or has left it.
  void Add(uint32_t item);
  void Remove(uint32_t item);
  void Set(uint32_t item, const Item& description, ItemFields fields);
  void CountEvent(uint32_t item, uint32_t user);
  // The same, for an impression that is no event. `user` may be kNoSlot.
  void CountShowing(uint32_t item, uint32_t user);
  void Prefetch(uint32_t item) const { __builtin_prefetch(&tallies_[item]); }

  // These take any slot, and kNoSlot.
  bool Holds(uint32_t item) const { return (FlagsOf(item) & kPresent) != 0; }
  // Held, and not hidden.
  bool Lists(uint32_t item) const { return (FlagsOf(item) & (kPresent | kHidden)) == kPresent; }
  uint32_t EventsOf(uint32_t item) const {
    return item < tallies_.size() ? tallies_[item].events : 0;
  }
  std::span<const uint32_t> TagsOf(uint32_t item) const {
    return item < entries_.size() ? TermsOf(item).first(entries_[item].tag_count) : TermsOf(item);
  }
  // Its tags, and then the words of its title that are not among them.
  std::span<const uint32_t> TermsOf(uint32_t item) const {
    return item < entries_.size() ? entries_[item].terms : std::span<const uint32_t>();
  }
  // Null if it has none.
  const Numbers* NumbersOf(uint32_t item) const {
    return (FlagsOf(item) & kHasNumbers) != 0 ? &entries_[item].details->numbers : nullptr;
  }
  void PrefetchTags(uint32_t item) const {
    if (item < entries_.size()) __builtin_prefetch(&entries_[item]);
  }
  bool ExpiredBy(uint32_t item, int64_t now) const {
    return (FlagsOf(item) & kExpires) != 0 && entries_[item].expiry <= now;
  }
  // Whether an item may be recommended. kNoSlot stands for one that has no tags.
  bool Offers(uint32_t item, const ItemFilter& filter) const {
    return (item == kNoSlot || Lists(item)) && !ExpiredBy(item, filter.now) &&
           (filter.empty() || filter.Passes(TagsOf(item)));
  }

  // How many more terms the items can have in the memory that they have already had.
  size_t spare_terms() const { return most_terms_ - terms_in_use_; }
  // About the most that these items add to MemoryBytes, and to a learner's own ItemOrder. There
  // will be `slots`.
  size_t GrowthOver(std::span<const Item> items, size_t slots) const;
  const NamePool& number_names() const { return number_names_; }
  // Without its id.
  Item Get(uint32_t item) const;
  const std::string& NameOf(uint32_t term) const { return terms_.NameOf(term); }
  ItemFilter Compile(const TagFilter& filter) const;
  // The earliest time at which just those items had expired that have by `now`.
  int64_t LastExpiryBy(int64_t now) const;

  // 0 for an item that has never been shown, 1 for up to 3 times, 2 for up to 15, and so on. Events
  // in a row by one user count as one showing. It takes kNoSlot.
  uint32_t ExposureOf(uint32_t item) const {
    return item < tallies_.size() ? RankOf(tallies_[item].showings) : 0;
  }
  // The items that are listed.
  const ItemOrder& by_exposure() const { return by_exposure_; }

  size_t MemoryBytes() const;
  void Save(Encoder& out) const;
  // Format 1 has no catalogue: its items count as having had one event each.
  void Load(Decoder& in, const IdTable& items, int format);

 private:
  enum Flag : uint8_t { kPresent = 1, kHidden = 2, kExpires = 4, kHasNumbers = 8 };
  static constexpr int64_t kNever = INT64_MAX;
  struct Details {
    std::string title;
    Numbers numbers;
  };
  struct Entry {
    NamePool::Numbers terms;
    int64_t expiry = kNever;
    std::unique_ptr<Details> details;  // Null if it would be empty.
    uint32_t tag_count = 0;
  };

  struct Tally {
    uint32_t events = 0;
    uint32_t showings = 0;
    uint32_t last_user = kNoSlot;
  };

  static uint32_t RankOf(uint32_t showings) { return (std::bit_width(showings) + 1) / 2; }
  uint8_t FlagsOf(uint32_t item) const { return item < flags_.size() ? flags_[item] : 0; }
  void List(uint32_t item);
  void Unlist(uint32_t item);
  Entry& EntryOf(uint32_t item);
  // These two take over their arguments' uses, and release the old ones.
  void SetTerms(uint32_t item, NamePool::Numbers terms, size_t tag_count);
  void SetDetails(uint32_t item, Details details);
  static size_t HeapBytes(const Details* details);
  void LoadItem(Decoder& in, uint32_t item, int format);
  void SetExpiry(uint32_t item, int64_t expiry);

  std::vector<uint8_t> flags_;
  LargeVector<Tally> tallies_;
  LargeVector<Entry> entries_;  // Up to the last slot that has needed one.
  NamePool terms_;
  NamePool number_names_;
  size_t details_bytes_ = 0;
  size_t terms_in_use_ = 0;
  size_t most_terms_ = 0;                 // Since the model was loaded. It reaches no result.
  std::map<int64_t, uint32_t> expiries_;  // How many items expire at each time.
  ItemOrder by_exposure_;
};

}  // namespace oteg
