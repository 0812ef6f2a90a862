#include "learner/ranking/users/traffic.h"

#include <cmath>

#include "base/fields.h"

namespace oteg {
namespace {

// The length of run that keeps most of its weight; see Burst::Influence.
constexpr float kTimeAllowance = 32;
constexpr float kCountAllowance = 1024;
// A few clicks make a trend at the first this many half-lives, so there weights count for no more.
constexpr size_t kShortHalfLives = 2;
constexpr double kPauseQuantile = 0.25;
constexpr double kPauseRate = 0.02;

enum TrafficField : uint8_t { kPositions = 1 };

// Of an event that follows `earlier` weight on the same item. Over any run these sum to under 3.
float NoveltyAfter(float earlier) { return 1 / ((1 + earlier) * std::sqrt(1 + earlier)); }

}  // namespace

float Traffic::InfluenceOf(const UserRecord& record, float allowance) const {
  return record.counts.burst.Influence(position(), allowance, axes_.users.size());
}

void Traffic::Weigh(const UserRecord& record, uint64_t now, Engagement& engagement) const {
  const uint32_t item = engagement.cell.item;
  const Visit* found = record.history.Find(item);
  const Visit earlier = found != nullptr ? *found : Visit{};
  const bool again = found != nullptr && found == &record.history.visits().back();
  const bool spent = record.Dislikes(item) || record.HasCounted(CountedSet::kEngagement, item);
  const float influence = spent ? 0 : InfluenceOf(record, kCountAllowance);
  const float presence = spent ? 0 : InfluenceOf(record, kTimeAllowance);
  const float strength = StrengthOf(engagement.weight);

  engagement.novelty = influence * strength * NoveltyAfter(earlier.weight);
  engagement.influence = influence * std::min(1.0F, 4 * NoveltyAfter(earlier.weight));
  engagement.presence = presence;
  engagement.ticks = again ? 0 : presence;
  engagement.repeat = found != nullptr;
  engagement.spent = spent;
  // A user adds to an item's heat once, and then only renews what has cooled of that.
  const Heat kept = CoolingOver(TicksSince(earlier, now));
  for (size_t h = 0; h < kHalfLives.size(); ++h) {
    const bool brief = h < kShortHalfLives;
    const float most = brief ? 1 : INFINITY;
    const float left = kept[h] * std::min(most, StrengthOf(earlier));
    const float renewal = std::max(0.0F, std::min(most, strength) - left);
    engagement.heat[h] = (brief ? presence : influence) * renewal;
  }
}

void Traffic::Count(const Engagement& engagement, uint64_t now, UserRecord& record) {
  record.counts.burst.Add(positions_.engagements++);
  if (record.history.empty()) return;
  // A stochastic step towards the quantile, on a logarithmic scale.
  const bool is_short = record.PauseAt(now) <= short_pause();
  const double step = kPauseRate * engagement.ticks * (kPauseQuantile - (is_short ? 1 : 0));
  positions_.short_pause = std::max(0.0, (1 + positions_.short_pause) * (1 + step) - 1);
}

float Traffic::CountRejection(float earlier, Rejections& rejections) {
  const float influence =
      rejections.burst.Influence(positions_.rejections, kCountAllowance, axes_.users.size());
  rejections.burst.Add(positions_.rejections++);
  return NoveltyAfter(earlier) * influence;
}

void Traffic::Save(Encoder& out) const {
  FieldWriter fields(out);
  fields.Field(kPositions).Put(positions_);
  fields.End();
}

void Traffic::Load(Decoder& in, int format) {
  FieldReader fields(in, format, kPositions);
  if (fields.Require(kPositions)) positions_ = in.Get<Positions>();
  in.Require(positions_.short_pause >= 0 && positions_.short_pause < 1e18, "a pause is invalid");
  fields.End();
}

}  // namespace oteg
