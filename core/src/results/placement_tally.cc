#include "results/placement_tally.h"

#include "axis/id_table.h"
#include "base/sorted_keys.h"

namespace oteg {
namespace {

constexpr int64_t kSecondsInHour = 3600;
constexpr int64_t kHoursInDay = 24;
constexpr size_t kPeriodOverhead = 64;
constexpr size_t kShownItemBytes = 32;  // With its share of the table's spare room.

int64_t FloorDivide(int64_t number, int64_t by) { return number / by - (number % by < 0 ? 1 : 0); }

// Bit b of `mask` is for the period b before `latest`. Marks `period`, and says whether it is new.
bool MarkPeriod(uint32_t& mask, int64_t latest, int64_t period) {
  constexpr int64_t kBits = 32;
  if (period > latest) mask = period - latest >= kBits ? 0 : mask << (period - latest);
  const int64_t back = std::max<int64_t>(0, latest - period);
  if (back >= kBits || (mask >> back & 1) != 0) return false;
  mask |= 1U << back;
  return true;
}

}  // namespace

void PlacementTally::Change(int64_t time, absl::FunctionRef<void(Period&)> change) {
  const int64_t hour = FloorDivide(time, kSecondsInHour);
  change(whole_);
  change(hours_[hour]);
  change(days_[FloorDivide(hour, kHoursInDay)]);
  if (hours_.size() > kKeptHours) hours_.erase(hours_.begin());
  if (days_.size() > kKeptDays) days_.erase(days_.begin());
}

void PlacementTally::CountList(int64_t time, size_t offset, std::span<const uint32_t> slots,
                               size_t catalog_size) {
  const auto hour = static_cast<int32_t>(FloorDivide(time, kSecondsInHour));
  const int64_t day = FloorDivide(hour, kHoursInDay);
  for (const uint32_t slot : slots) {
    if (slot == kNoSlot) continue;
    LastShown& last = last_shown_.try_emplace(slot, LastShown{hour}).first->second;
    if (MarkPeriod(last.hours, last.hour, hour)) ++hours_[hour].items_shown;
    if (MarkPeriod(last.days, FloorDivide(last.hour, kHoursInDay), day)) ++days_[day].items_shown;
    last.hour = std::max(last.hour, hour);
  }
  Change(time, [&](Period& period) {
    ++period.outcomes.lists;
    period.outcomes.impressions += std::ssize(slots);
    period.catalog_size = static_cast<int64_t>(catalog_size);
    for (size_t place = offset; place < offset + slots.size(); ++place)
      ++period.places[std::min(place, kReportedPlaces - 1)].impressions;
  });
}

void PlacementTally::CountClick(int64_t time, size_t place) {
  Change(time, [&](Period& period) {
    ++period.outcomes.clicks;
    ++period.places[std::min(place, kReportedPlaces - 1)].clicks;
  });
}

void PlacementTally::CountUnreportedClicks(int64_t time, int64_t more) {
  Change(time, [&](Period& period) { period.outcomes.unreported_clicks += more; });
}

void PlacementTally::CountAmount(int64_t time, double amount) {
  Change(time, [&](Period& period) {
    period.outcomes.purchases += amount > 0 ? 1 : 0;
    period.outcomes.amount += amount;
  });
}

PeriodResults PlacementTally::ResultsOf(const Period& period, int64_t start) {
  const double share = static_cast<double>(period.items_shown) /
                       static_cast<double>(std::max<int64_t>(1, period.catalog_size));
  PeriodResults results = {absl::FromUnixSeconds(start),
                           period.outcomes,
                           {period.places.begin(), period.places.end()},
                           period.items_shown,
                           std::min(1.0, share)};
  while (!results.places.empty() && results.places.back().impressions == 0)
    results.places.pop_back();
  return results;
}

PeriodResults PlacementTally::Summary() const {
  Period whole = whole_;
  if (!empty()) whole.items_shown = days_.rbegin()->second.items_shown;
  return ResultsOf(whole, 0);
}

void PlacementTally::Report(const ResultsQuery& query, size_t catalog_size,
                            PlacementResults& results) const {
  const Periods& periods = query.by_hour ? hours_ : days_;
  const int64_t length = query.by_hour ? kSecondsInHour : kSecondsInHour * kHoursInDay;
  int64_t first = periods.empty() ? 0 : periods.begin()->first;
  if (query.start_time)
    first = std::max(first, FloorDivide(absl::ToUnixSeconds(*query.start_time), length));
  Period total = {.catalog_size = static_cast<int64_t>(catalog_size)};
  for (auto each = periods.lower_bound(first); each != periods.end(); ++each) {
    const auto& [outcomes, items_shown, size, places] = each->second;
    results.periods.push_back(ResultsOf(each->second, each->first * length));
    for (const auto count : {&Outcomes::lists, &Outcomes::impressions, &Outcomes::clicks,
                             &Outcomes::unreported_clicks, &Outcomes::purchases}) {
      total.outcomes.*count += outcomes.*count;
    }
    total.outcomes.amount += outcomes.amount;
    for (size_t at = 0; at < places.size(); ++at) {
      total.places[at].impressions += places[at].impressions;
      total.places[at].clicks += places[at].clicks;
    }
  }
  for (const auto& [slot, last] : last_shown_)
    total.items_shown += last.hour * kSecondsInHour >= first * length ? 1 : 0;
  results.total = ResultsOf(total, first * length);
}

size_t PlacementTally::MemoryBytes() const {
  return (hours_.size() + days_.size()) * (sizeof(Period) + kPeriodOverhead) +
         last_shown_.size() * kShownItemBytes;
}

size_t PlacementTally::GrowthOver(size_t lists, size_t items) {
  const size_t periods = std::min(2 * lists, 2 * kMaxPlacements * (kKeptHours + kKeptDays));
  return periods * (sizeof(Period) + kPeriodOverhead) + items * kShownItemBytes;
}

void PlacementTally::Save(Encoder& out) const {
  out.Put(whole_);
  for (const Periods* periods : {&hours_, &days_}) {
    out.PutVarint(periods->size());
    for (const auto& [number, period] : *periods) {
      out.Put(static_cast<int32_t>(number));
      out.Put(period);
    }
  }
  out.PutVarint(last_shown_.size());
  for (const uint32_t slot : SortedKeys(last_shown_)) {
    out.Put(slot);
    out.Put(last_shown_.at(slot));
  }
}

void PlacementTally::Load(Decoder& in) {
  whole_ = in.Get<Period>();
  for (Periods* periods : {&hours_, &days_}) {
    for (size_t count = in.GetCount(sizeof(Period)); count > 0; --count) {
      Period& period = (*periods)[in.Get<int32_t>()];
      period = in.Get<Period>();
    }
  }
  for (size_t count = in.GetCount(sizeof(LastShown)); count > 0; --count) {
    const auto slot = in.Get<uint32_t>();
    last_shown_.try_emplace(slot, in.Get<LastShown>());
  }
}

}  // namespace oteg
