// The bounds on what a model accepts. A later release may raise one, but never lowers it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "absl/time/time.h"
#include "oteg/status.h"

namespace oteg {

// The size of a value, a gradient, a served prediction, or a parameter such as tau.
inline constexpr double kMaxMagnitude = 1e15;
// Events or cells in one call, and candidates, exclusions or results in one Recommend.
inline constexpr size_t kMaxBatchSize = 100'000;
// A user or item key, a context label or a request id, in bytes of UTF-8.
inline constexpr size_t kMaxKeyBytes = 1024;
inline constexpr size_t kMaxModelNameBytes = 128;
// Users, and items, in one model.
inline constexpr int64_t kMaxIds = 2'000'000'000;
inline constexpr int64_t kMaxSlices = 10'000;
inline constexpr int64_t kMaxRank = 256;
inline constexpr int64_t kMaxRequestWindow = 100'000'000;
// A model keeps the bookmarks that were moved last. A name is as long as a tag at most.
inline constexpr size_t kMaxBookmarks = 1024;
// Distinct items in one user's history, and that user's dislikes.
inline constexpr int64_t kMaxHistoryLength = 20'000;
// Items in a list's `recent` or `basket`, and those of a history that vote for others.
inline constexpr size_t kMaxRecentItems = 1000;
inline constexpr size_t kRecentItemsUsed = 20;
// A heavier engagement counts as this heavy.
inline constexpr double kMaxEngagementWeight = 10;
// A tag, in bytes of UTF-8; an item's tags, its labels, and those in each part of a filter; those
// in one call, with any numbers.
inline constexpr size_t kMaxTagBytes = 128;
inline constexpr size_t kMaxTags = 64;
inline constexpr size_t kMaxTagsInCall = 1'000'000;
// The tags of an event, of a request, or of a user.
inline constexpr size_t kMaxContextTags = 32;
// Distinct types of event in one ranking model. A type's name is as long as a tag at most.
inline constexpr size_t kMaxEventTypes = 32;
// A ranking event's time is from 1900 on, and at most this far ahead of a server's clock.
inline constexpr absl::Time kEarliestEventTime = absl::FromUnixSeconds(-2'208'988'800);
inline constexpr int64_t kMaxSecondsAhead = 3600;
// A title, in bytes of UTF-8, and the distinct words of it that a model learns from.
inline constexpr size_t kMaxTitleBytes = 1024;
inline constexpr size_t kMaxTitleWords = 32;
// Distinct names of numbers in one model, each as long as a tag at most; and those learnt from.
inline constexpr size_t kMaxNumbers = 64;
inline constexpr size_t kMaxLearntNumbers = 16;
// A request, and a placement, each has so many boosts, caps and exclusions, and so many pins.
inline constexpr size_t kMaxRules = 16;
inline constexpr size_t kMaxPins = 100;
inline constexpr int64_t kMaxPinPlace = 1000;
// A boost's factor is between this and its inverse.
inline constexpr double kMaxBoost = 1e6;
inline constexpr double kMaxBoostPower = 10;
// A placement's stored count, and the items that it excludes.
inline constexpr int64_t kMaxStoredCount = 500;
inline constexpr size_t kMaxStoredExclusions = 1000;
// All of a model's placements together, as they are stored.
inline constexpr size_t kMaxPlacementBytes = size_t{1} << 20;
// An impression does not bring back the items that were forgotten last: as many as the model has
// had at once, and this many at least.
inline constexpr size_t kLeastForgottenItems = 1000;
inline constexpr size_t kMaxAliases = 1000;
// The arms of one alias, the least share of one that has any, and the experiments that a model is
// in.
inline constexpr size_t kMaxArms = 8;
inline constexpr double kLeastArmShare = 0.01;
inline constexpr size_t kMaxExperiments = 8;
// Placements in one model, each named as a model is; and the items in one report.
inline constexpr size_t kMaxPlacements = 64;
inline constexpr size_t kMaxReportedItems = 1000;
// Results tell this many places apart, and are kept for this many hours and days that have any.
inline constexpr size_t kReportedPlaces = 20;
inline constexpr size_t kKeptHours = 336;
inline constexpr size_t kKeptDays = 400;
// A purchase is attributed to a list for this long after the click.
inline constexpr int64_t kAttributionSeconds = int64_t{7} * 86'400;
// An arm's lift, or an end of its interval, that is this or more is given as this.
inline constexpr double kMaxLift = 10;
// How long after a purchase a refund is still taken from its list's money.
inline constexpr int64_t kRefundSeconds = int64_t{120} * 86'400;
// What a gRPC client receives by default, and the cells whose predictions fit there with intervals.
inline constexpr size_t kMaxReplyBytes = size_t{4} << 20;
inline constexpr size_t kMaxCellsWithIntervals = 50'000;
// Items on a page that gives reasons.
inline constexpr size_t kMaxExplainedItems = 800;
// One exported tensor.
inline constexpr uint64_t kMaxExportBytes = uint64_t{1} << 30;

inline absl::Status CheckBatchSize(std::string_view field, size_t size) {
  if (size <= kMaxBatchSize) return absl::OkStatus();
  return Invalid("{} has {} entries: at most {} fit in one call", field, size, kMaxBatchSize);
}

// A name is 1 to 128 of A-Z, a-z, 0-9, '.', '_' and '-', and starts with a letter or a digit.
absl::Status CheckModelName(std::string_view name);
// The same rule, for another field.
absl::Status CheckName(std::string_view field, std::string_view name);

}  // namespace oteg
