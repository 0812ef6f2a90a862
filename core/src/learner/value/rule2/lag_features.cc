#include "learner/value/rule2/lag_features.h"

#include "axis/id_table.h"

namespace oteg {
namespace {

constexpr double kErrorRate = 0.25;
constexpr double kItemErrorRate = 0.1;
constexpr double kSeasonRate = 0.2;
constexpr double kOffSeasonRate = 0.25;

void Move(float& mean, double rate, double towards) {
  mean += static_cast<float>(rate * (towards - mean));
}

}  // namespace

void LagFeatures::Describe(Index cell, double baseline, Parts& parts) const {
  if (cell.item != kNoSlot) parts[kItemErrors] = items_[cell.item][0];
  if (cell.user == kNoSlot) return;
  const std::span<const float> row = users_[cell.user];
  const auto beyond_baseline = [&](float value) { return value != 0 ? value - baseline : 0; };
  parts[kLastError] = row[kError];
  parts[kRecentErrors] = row[kErrors];
  parts[kLastValue] = beyond_baseline(row[kValue]);
  const float season = row[kFirstSeason + cell.slice];
  if (season == 0) return;
  parts[kSeason] = season - baseline;
  parts[kLastOffSeason] = row[kOffSeason];
  parts[kRecentOffSeason] = row[kOffSeasons];
}

double LagFeatures::PullOf(uint32_t user, uint32_t slice, const Parts& weights) const {
  if (user == kNoSlot) return 0;
  const std::span<const float> row = users_[user];
  return (row[kValue] != 0 ? weights[kLastValue] : 0) +
         (row[kFirstSeason + slice] != 0 ? weights[kSeason] : 0);
}

void LagFeatures::Learn(Index cell, double value, double error, double user_share,
                        double item_share) {
  Move(items_[cell.item][0], item_share * kItemErrorRate, error);
  const std::span<float> row = users_[cell.user];
  float& season = row[kFirstSeason + cell.slice];
  if (season == 0) season = static_cast<float>(value - error);
  Move(row[kError], user_share, error);
  Move(row[kErrors], user_share * kErrorRate, error);
  Move(row[kOffSeason], user_share, value - season);
  Move(row[kOffSeasons], user_share * kOffSeasonRate, value - season);
  Move(row[kValue], user_share, value);
  Move(season, user_share * kSeasonRate, value);
}

void LagFeatures::Rescale(uint32_t user, double factor, double origin) {
  const std::span<float> row = users_[user];
  for (size_t at = 0; at < row.size(); ++at) {
    const double shift = at >= kValue && row[at] != 0 ? origin : 0;
    row[at] = static_cast<float>(std::clamp((row[at] + shift) * factor - shift, -1e20, 1e20));
  }
}

void LagFeatures::Prefetch(Index cell) const {
  PrefetchLine(users_[cell.user].data());
  PrefetchLine(&users_[cell.user][kFirstSeason + cell.slice]);
  PrefetchLine(items_[cell.item].data());
}

void LagFeatures::GrowTo(Extent extent) {
  users_.GrowTo(extent.users);
  items_.GrowTo(extent.items);
}

void LagFeatures::Save(Encoder& out) const {
  users_.Save(out);
  items_.Save(out);
}

void LagFeatures::Load(Decoder& in, Extent extent) {
  users_.Load(in, extent.users);
  items_.Load(in, extent.items);
}

}  // namespace oteg
