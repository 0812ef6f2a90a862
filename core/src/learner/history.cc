#include "learner/history.h"

#include <bit>
#include <cmath>
#include <utility>

#include "base/flat_hash.h"
#include "base/memory.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

struct Format2Visit {
  uint32_t item;
  float weight;
  uint64_t tick : 42;
  uint64_t slice : 14;
  uint64_t strength : 8;
};

}  // namespace

const Visit* History::Find(uint32_t item) const {
  const std::span<const Visit> all = visits_;
  const auto found = std::ranges::find(all.rbegin(), all.rend(), item, &Visit::item);
  return found == all.rend() ? nullptr : &*found;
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
  std::vector<Visit> latest;
  FlatMap<uint32_t, size_t> places;
  std::span<const Visit> own = visits_;
  std::span<const Visit> others = other.visits_;
  while (!own.empty() || !others.empty()) {
    const bool is_own = others.empty() || (!own.empty() && IsLater(own.back(), others.back(), now));
    std::span<const Visit>& from = is_own ? own : others;
    const Visit& visit = from.back();
    from = from.first(from.size() - 1);
    if (latest.size() == capacity && !places.contains(visit.item)) continue;
    const auto [place, is_new] = places.try_emplace(visit.item, latest.size());
    if (is_new) {
      latest.push_back(visit);
      latest.back().types = 0;
    }
    Visit& kept = latest[place->second];
    if (!is_new) {
      kept.weight += visit.weight;
      kept.strength = std::max<uint64_t>(kept.strength, visit.strength);
      kept.from_list &= visit.from_list;
    }
    for (uint32_t left = visit.types; left != 0; left &= left - 1) {
      const uint32_t type = std::countr_zero(left) + 1;
      merged.Date(kept, type, (is_own ? *this : other).TimeOf(visit, type), false);
    }
  }
  std::ranges::reverse(latest);
  visits_ = SnugVector<Visit>(latest);
  type_times_ = std::move(merged.type_times_);
}

History History::WithoutTypeTimes() const {
  History copy;
  copy.visits_ = SnugVector(visits());
  return copy;
}

Visit* History::Touch(uint32_t item, size_t capacity, size_t newer) {
  if (const Visit* old = Find(item)) {
    const size_t place = old - visits_.begin();
    if (size() - place <= newer) return visits_.begin() + place;
    return &visits_.Replace(place, size() - 1 - newer, Visit(*old));
  }
  if (size() < capacity) return &visits_.Insert(size() - newer, {.item = item});
  if (newer == size()) return nullptr;
  DropTypeTimes([this](const TypeTime& entry) { return entry.item == visits()[0].item; });
  return &visits_.Replace(0, size() - 1 - newer, {.item = item});
}

bool History::Remove(uint32_t item) {
  DropTypeTimes([item](const TypeTime& entry) { return entry.item == item; });
  return visits_.EraseIf([item](const Visit& visit) { return visit.item == item; });
}

void History::TakeBack(uint32_t item) {
  const auto found = std::ranges::find(visits_, item, &Visit::item);
  if (found != visits_.end()) found->weight = std::max(0.0F, found->weight - 1);
}

void History::Sweep(const ItemCatalog& catalog) {
  const auto is_gone = [&](const auto& entry) { return !catalog.Holds(entry.item); };
  DropTypeTimes(is_gone);
  visits_.EraseIf(is_gone);
}

size_t History::HeapBytes() const {
  // A vector that doubles is three quarters full.
  const size_t type_bytes = !type_times_ ? 0 : (type_times_->size() + 3) * sizeof(TypeTime) * 4 / 3;
  return visits_.HeapBytes() + type_bytes;
}

void History::Save(Encoder& out) const {
  out.PutVarint(size());
  out.PutArray(visits());
  type_times_ ? out.PutVector(*type_times_) : out.PutVarint(0);
}

void History::Load(Decoder& in, int format, size_t capacity, size_t items) {
  if (format > 2) {
    visits_ = SnugVector<Visit>(in.GetVector<Visit>());
    if (std::vector<TypeTime> times = in.GetVector<TypeTime>(); !times.empty()) {
      const auto is_time = [](int64_t time) { return time >= kNoTime && time < -kNoTime; };
      in.Require(std::ranges::is_sorted(times, {}, &TypeTime::key) &&
                     std::ranges::all_of(times, is_time, &TypeTime::time),
                 "a history is invalid");
      type_times_ = std::make_unique<std::vector<TypeTime>>(std::move(times));
    }
  } else {
    const std::vector<Format2Visit> stored = in.GetVector<Format2Visit>();
    std::vector<Visit> visits;
    visits.reserve(stored.size());
    for (const Format2Visit& old : stored) {
      visits.push_back({.item = old.item,
                        .weight = old.weight,
                        .tick = static_cast<uint32_t>(old.tick),
                        .slice = old.slice,
                        .strength = old.strength});
    }
    visits_ = SnugVector<Visit>(visits);
  }
  const auto valid = [&](const Visit& visit) {
    return visit.item < items && visit.weight >= 0 && std::isfinite(visit.weight) &&
           visit.type <= kMaxEventTypes;
  };
  in.Require(size() <= capacity && std::ranges::all_of(visits_, valid), "a history is invalid");
}

}  // namespace oteg
