#include "learner/history.h"

#include <bit>
#include <cmath>
#include <utility>

#include "base/flat_hash.h"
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

void History::DropTypeTimes(const auto& is_gone) {
  if (!type_times_) return;
  std::erase_if(*type_times_, is_gone);
  if (type_times_->empty()) type_times_.reset();
}

int64_t History::TimeOf(const Visit& visit, uint32_t type) const {
  if (!type_times_) return visit.time;
  const std::pair key(visit.item, type);
  const auto found = std::ranges::lower_bound(*type_times_, key, {}, &TypeTime::key);
  return found != type_times_->end() && found->key() == key ? found->time : visit.time;
}

void History::SetTimeOf(const Visit& visit, uint32_t type, int64_t time) {
  if (!type_times_ && time == visit.time) return;
  if (!type_times_) type_times_ = std::make_unique<std::vector<TypeTime>>();
  const TypeTime entry = {visit.item, type, time};
  auto place = std::ranges::lower_bound(*type_times_, entry.key(), {}, &TypeTime::key);
  if (place != type_times_->end() && place->key() == entry.key()) place = type_times_->erase(place);
  if (time != visit.time) type_times_->insert(place, entry);
  if (type_times_->empty()) type_times_.reset();
}

void History::Date(Visit& visit, uint32_t type, int64_t time, bool is_latest) {
  const Visit before = visit;
  if (is_latest) visit.time = time;
  if (type != 0) visit.types |= 1U << (type - 1);
  if (type != 0 && (is_latest || visit.type == 0)) visit.type = type;
  for (uint32_t left = visit.types; left != 0; left &= left - 1) {
    const uint32_t each = std::countr_zero(left) + 1;
    const int64_t old = HasType(before, each) ? TimeOf(before, each) : kNoTime;
    SetTimeOf(visit, each, each != type ? old : is_latest ? time : std::max(old, time));
  }
}

void History::Absorb(const History& other, size_t capacity, uint64_t now) {
  // From the newest back, so that an item stands where its latest visit does.
  History merged;
  FlatMap<uint32_t, size_t> places;
  std::span<const Visit> own = visits_;
  std::span<const Visit> others = other.visits_;
  while (!own.empty() || !others.empty()) {
    const bool is_own = others.empty() || (!own.empty() && IsLater(own.back(), others.back(), now));
    std::span<const Visit>& from = is_own ? own : others;
    const Visit& visit = from.back();
    from = from.first(from.size() - 1);
    if (merged.size() == capacity && !places.contains(visit.item)) continue;
    const auto [place, is_new] = places.try_emplace(visit.item, merged.size());
    if (is_new) {
      merged.visits_.push_back(visit);
      merged.visits_.back().types = 0;
    }
    Visit& kept = merged.visits_[place->second];
    if (!is_new) {
      kept.weight += visit.weight;
      kept.strength = std::max<uint64_t>(kept.strength, visit.strength);
      kept.among_passes &= visit.among_passes;
    }
    for (uint32_t left = visit.types; left != 0; left &= left - 1) {
      const uint32_t type = std::countr_zero(left) + 1;
      merged.Date(kept, type, (is_own ? *this : other).TimeOf(visit, type), false);
    }
  }
  visits_ = {merged.visits_.rbegin(), merged.visits_.rend()};
  visits_.shrink_to_fit();
  type_times_ = std::move(merged.type_times_);
}

History History::WithoutTypeTimes() const {
  History copy;
  copy.visits_ = visits_;
  return copy;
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
    DropTypeTimes([this](const TypeTime& entry) { return entry.item == visits_[0].item; });
    visits_.erase(visits_.begin());
  }
  visits_.reserve(RoomFor(visits_.size() + 1));
  return &*visits_.insert(visits_.end() - static_cast<ptrdiff_t>(newer), visit);
}

bool History::Remove(uint32_t item) {
  DropTypeTimes([item](const TypeTime& entry) { return entry.item == item; });
  return std::erase_if(visits_, [item](const Visit& visit) { return visit.item == item; }) > 0;
}

void History::TakeBack(uint32_t item) {
  const auto found = std::ranges::find(visits_, item, &Visit::item);
  if (found != visits_.end()) found->weight = std::max(0.0F, found->weight - 1);
}

void History::Sweep(const ItemCatalog& catalog) {
  const auto is_gone = [&](const auto& entry) { return !catalog.Holds(entry.item); };
  DropTypeTimes(is_gone);
  if (std::erase_if(visits_, is_gone) > 0) visits_.shrink_to_fit();
}

size_t History::HeapBytes() const {
  // A vector that doubles is three quarters full.
  const size_t type_bytes = !type_times_ ? 0 : (type_times_->size() + 3) * sizeof(TypeTime) * 4 / 3;
  return empty() ? 0 : RoomFor(size()) * sizeof(Visit) + kAllocationOverheadBytes + type_bytes;
}

void History::Save(Encoder& out) const {
  out.PutVector(visits_);
  type_times_ ? out.PutVector(*type_times_) : out.PutVarint(0);
}

void History::Load(Decoder& in, int format, size_t capacity, size_t items) {
  if (format > 2) {
    visits_ = in.GetVector<Visit>();
    if (std::vector<TypeTime> times = in.GetVector<TypeTime>(); !times.empty()) {
      const auto is_time = [](int64_t time) { return time >= kNoTime && time < -kNoTime; };
      in.Require(std::ranges::is_sorted(times, {}, &TypeTime::key) &&
                     std::ranges::all_of(times, is_time, &TypeTime::time),
                 "a history is invalid");
      type_times_ = std::make_unique<std::vector<TypeTime>>(std::move(times));
    }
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
