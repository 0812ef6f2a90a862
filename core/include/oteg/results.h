// The lists that were shown, and what came of them. See docs/results.md.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "oteg/event.h"

namespace oteg {

// Says that a list was shown.
struct ListReport {
  std::string list_id;
  Id user;                // May be missing if the list was made for no user.
  std::vector<Id> items;  // Those that were really shown, in order.
  // When. By default it is the time that the list was made for, unless that was well ahead.
  std::optional<absl::Time> time;
};

// Of a Recommendation or a Similars that was shown whole.
ListReport ReportOf(const auto& list, Id user = {}) {
  ListReport report = {list.list_id, std::move(user), {}, {}};
  for (const ScoredItem& scored : list.items) report.items.push_back(scored.item);
  return report;
}

// All that comes of a list is counted at the time when it was shown.
struct Outcomes {
  int64_t lists = 0;
  int64_t impressions = 0;        // Their items.
  int64_t clicks = 0;             // At most one for each impression.
  int64_t unreported_clicks = 0;  // On items that no report has named. They are in no rate.
  // Events with an amount, on items that their users had clicked in these lists within a week.
  int64_t purchases = 0;  // Those whose amount is positive.
  double amount = 0;      // Refunds included.
};

struct PlaceOutcomes {
  int64_t impressions = 0;
  int64_t clicks = 0;
};

// Of either of those.
double ClickThroughRate(const auto& outcomes) {
  return static_cast<double>(outcomes.clicks) /
         static_cast<double>(std::max<int64_t>(1, outcomes.impressions));
}

struct PeriodResults {
  absl::Time start_time;
  Outcomes outcomes;
  std::vector<PlaceOutcomes> places;  // The last of kReportedPlaces stands for all later ones too.
  int64_t items_shown = 0;            // Distinct ones.
  double catalog_share = 0;           // Those, over the items that the model held.
};

// What orders a placement's lists. The values equal those on the wire.
enum class Ordering : uint8_t {
  kUsual = 1,  // The order of a list with no placement, until a click model has done better.
  kClickModel = 2,
  kFallback = 3,  // The usual order again, since the click model has lately done worse.
  kBestSellers = 4,
};

struct PlacementResults {
  std::string placement;
  Ordering ordering = Ordering::kUsual;
  PeriodResults total;
  std::vector<PeriodResults> periods;  // Oldest first. Those with nothing to count are left out.
};

struct ResultsQuery {
  std::string placement;  // Every one by default.
  bool by_hour = false;   // Else by day, in UTC.
  // From the period that holds this time. By default, from the oldest that is kept.
  std::optional<absl::Time> start_time;
};

// One of the models behind an alias.
struct Arm {
  std::string model;
  double share = 0;  // Of the users. With none it is a shadow, which only takes the writes.
  bool best_sellers = false;  // It lists the model's most popular items, as a control.

  bool operator==(const Arm&) const = default;
};

// What an alias stands for.
struct Split {
  std::vector<Arm> arms;
  // Of its experiment, if several arms have a share: when they were given those shares.
  std::optional<absl::Time> start_time;

  bool is_plain() const { return arms.size() == 1 && !arms[0].best_sellers; }
};

// How much better than the control an arm does: 0.1 is 10% better. The interval holds the truth at
// every look, with a chance of 95%.
struct Lift {
  double estimate = 0;
  Interval interval;
};

struct ArmResults {
  Arm arm;
  int64_t lists = 0;
  int64_t clicks = 0;
  // All that its users have bought since the start, with a list or without.
  int64_t purchases = 0;
  double amount = 0;
  // Absent for the control, and while there is too little to go by.
  std::optional<Lift> click_lift;   // In clicks for each list.
  std::optional<Lift> amount_lift;  // In money for each user.
};

struct ExperimentResults {
  absl::Time start_time;
  std::vector<ArmResults> arms;  // Those with a share. The control comes first.
  // The arm that surely beats every other, if one does.
  std::optional<size_t> click_winner;
  std::optional<size_t> amount_winner;
  std::string verdict;  // In words.
};

struct ModelResults {
  std::string model;
  std::vector<PlacementResults> placements;
};

struct Results {
  std::vector<ModelResults> models;
  std::optional<ExperimentResults> experiment;
};

// "shop-2", or "best-sellers of shop-2".
inline std::string NameOf(const Arm& arm) {
  return arm.best_sellers ? "best-sellers of " + arm.model : arm.model;
}

}  // namespace oteg
