#include "learner/history.h"

#include <bit>
#include <cmath>
#include <utility>

#include "base/memory.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

// The room that is allocated for `size` visits: at most a quarter more, once there are sixteen.
size_t RoomFor(size_t size) {
  const size_t step = std::max<size_t>(4, std::bit_floor(size) / 4);
  return (size + step - 1) / step * step;
}

struct Format2Visit {
  uint32_t item;
  float weight;
  uint64_t tick : 42;
  uint64_t slice : 14;
  uint64_t strength : 8;
};

}  // namespace

const Visit* History::Find(uint32_t item) const {
  const auto found = std::ranges::find(visits_.rbegin(), visits_.rend(), item, &Visit::item);
  return found == visits_.rend() ? nullptr : &*found;
}

Visit* History::Touch(uint32_t item, size_t capacity, size_t newer) {
  Visit visit{.item = item};
  if (const Visit* old = Find(item)) {
    const auto place = visits_.begin() + (old - visits_.data());
    if (std::cmp_less_equal(visits_.end() - place, newer)) return &*place;
    visit = *old;
    visits_.erase(place);
  } else if (visits_.size() >= capacity) {
    if (newer == visits_.size()) return nullptr;
    visits_.erase(visits_.begin());
  }
  visits_.reserve(RoomFor(visits_.size() + 1));
  return &*visits_.insert(visits_.end() - static_cast<ptrdiff_t>(newer), visit);
}

bool History::Remove(uint32_t item) {
  return std::erase_if(visits_, [item](const Visit& visit) { return visit.item == item; }) > 0;
}

void History::TakeBack(uint32_t item) {
  const auto found = std::ranges::find(visits_, item, &Visit::item);
  if (found != visits_.end() && (found->weight -= 1) <= 0) visits_.erase(found);
}

void History::Sweep(const ItemCatalog& catalog) {
  const auto is_gone = [&](const Visit& visit) { return !catalog.Holds(visit.item); };
  if (std::erase_if(visits_, is_gone) > 0) visits_.shrink_to_fit();
}

size_t History::HeapBytes() const {
  return empty() ? 0 : RoomFor(size()) * sizeof(Visit) + kAllocationOverheadBytes;
}

void History::Load(Decoder& in, int format, size_t capacity, size_t items) {
  if (format > 2) {
    visits_ = in.GetVector<Visit>();
  } else {
    const std::vector<Format2Visit> stored = in.GetVector<Format2Visit>();
    visits_.reserve(stored.size());
    for (const Format2Visit& old : stored) {
      visits_.push_back({.item = old.item,
                         .weight = old.weight,
                         .tick = static_cast<uint32_t>(old.tick),
                         .slice = old.slice,
                         .strength = old.strength});
    }
  }
  const auto valid = [&](const Visit& visit) {
    return visit.item < items && visit.weight >= 0 && std::isfinite(visit.weight) &&
           visit.type <= kMaxEventTypes;
  };
  in.Require(size() <= capacity && std::ranges::all_of(visits_, valid), "a history is invalid");
}

}  // namespace oteg
