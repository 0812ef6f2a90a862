#pragma once

#include <array>
#include <map>
#include <span>

#include "base/flat_hash.h"
#include "oteg/internal/codec.h"
#include "oteg/limits.h"
#include "oteg/results.h"

namespace oteg {

// What came of one placement's lists, by hour, by day and in all. Times are in Unix seconds.
class PlacementTally {
 public:
  // The first item stood at `offset`, and the model holds `catalog_size`. A slot may be kNoSlot.
  void CountList(int64_t time, size_t offset, std::span<const uint32_t> slots, size_t catalog_size);
  void CountClick(int64_t time, size_t place);
  void CountUnreportedClicks(int64_t time, int64_t more);
  void CountAmount(int64_t time, double amount);
  void ForgetItem(uint32_t slot) { last_shown_.erase(slot); }

  bool empty() const { return days_.empty(); }
  // Its whole life, with the share of the catalogue that was shown on its latest day.
  PeriodResults Summary() const;
  // Fills `total` and `periods`.
  void Report(const ResultsQuery& query, size_t catalog_size, PlacementResults& results) const;

  size_t MemoryBytes() const;
  // The most that this many lists add, with this many items in all.
  static size_t GrowthOver(size_t lists, size_t items);
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  struct Period {
    Outcomes outcomes;
    int64_t items_shown = 0;
    int64_t catalog_size = 0;
    std::array<PlaceOutcomes, kReportedPlaces> places{};
  };
  using Periods = std::map<int64_t, Period>;  // By their numbers since 1970.
  // The latest hour in which an item was shown. Bit b says whether it was b hours, or days, before.
  struct LastShown {
    int32_t hour;
    uint32_t hours;
    uint32_t days;
  };

  // Calls change(period) for the hour, the day and the whole.
  void Change(int64_t time, absl::FunctionRef<void(Period&)> change);
  static PeriodResults ResultsOf(const Period& period, int64_t start);

  Period whole_;
  Periods hours_;
  Periods days_;
  FlatMap<uint32_t, LastShown> last_shown_;
};

}  // namespace oteg
