#include "learner/history.h"

#include <bit>
#include <cmath>

#include "base/memory.h"

namespace oteg {
namespace {

// The room that is allocated for `size` visits: at most a quarter more, once there are sixteen.
size_t RoomFor(size_t size) {
  const size_t step = std::max<size_t>(4, std::bit_floor(size) / 4);
  return (size + step - 1) / step * step;
}

}  // namespace

const Visit* History::Find(uint32_t item) const {
  const auto found = std::ranges::find(visits_.rbegin(), visits_.rend(), item, &Visit::item);
  return found == visits_.rend() ? nullptr : &*found;
}

Visit& History::Touch(uint32_t item, size_t capacity) {
  Visit visit{.item = item};
  if (const Visit* old = Find(item)) {
    visit = *old;
    visits_.erase(visits_.begin() + (old - visits_.data()));
  } else if (visits_.size() >= capacity) {
    visits_.erase(visits_.begin());
  }
  visits_.reserve(RoomFor(visits_.size() + 1));
  return visits_.emplace_back(visit);
}

bool History::Remove(uint32_t item) {
  return std::erase_if(visits_, [item](const Visit& visit) { return visit.item == item; }) > 0;
}

void History::Sweep(const ItemCatalog& catalog) {
  const auto is_gone = [&](const Visit& visit) { return !catalog.Holds(visit.item); };
  if (std::erase_if(visits_, is_gone) > 0) visits_.shrink_to_fit();
}

size_t History::HeapBytes() const {
  return empty() ? 0 : RoomFor(size()) * sizeof(Visit) + kAllocationOverheadBytes;
}

void History::Load(Decoder& in, size_t capacity, size_t items) {
  visits_ = in.GetVector<Visit>();
  const auto valid = [&](const Visit& visit) {
    return visit.item < items && visit.weight >= 0 && std::isfinite(visit.weight);
  };
  in.Require(size() <= capacity && std::ranges::all_of(visits_, valid), "a history is invalid");
}

}  // namespace oteg
