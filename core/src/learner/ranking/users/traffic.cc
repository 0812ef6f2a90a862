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
constexpr uint64_t kTicksOfEcho = 4;  // A repeat sooner than this takes no time.
constexpr double kPauseQuantile = 0.25;
constexpr double kPauseRate = 0.02;

enum TrafficField : uint8_t { kPositions = 1, kShortWait, kGuards, kTypeCounts, kPassing };

// Of an event that follows `earlier` weight on the same item. Over any run these sum to under 3.
float NoveltyAfter(float earlier) { return 1 / ((1 + earlier) * std::sqrt(1 + earlier)); }

}  // namespace

float Traffic::InfluenceOf(const UserRecord& record, float allowance) const {
  return record.burst.Influence(position(), allowance, axes_.users.size());
}

bool Traffic::FollowsPass(uint32_t user, int64_t time, bool is_plain, bool is_pass) {
  const Run run = {user, time};
  const bool goes_on = is_plain && (is_pass || passing_ == run);
  passing_ = goes_on ? run : Run();
  return goes_on && !is_pass;
}

void Traffic::Weigh(const UserRecord& record, Engagement& engagement) const {
  const uint32_t item = engagement.cell.item;
  const Visit* found = record.history.Find(item);
  const Visit earlier = found != nullptr ? *found : Visit{};
  const bool again =
      found != nullptr &&
      (found == &record.history.visits().back() ||
       (!engagement.as_format_2 && TicksSince(earlier, engagement.now) < kTicksOfEcho));
  const bool spent = record.Dislikes(item) || record.HasCounted(CountedSet::kEngagement, item);
  const bool late = engagement.stamp.age > 0;
  float usualness = 1;
  float share = 1;
  for (const SurgeGuard& guard : guards_) {
    if (late || engagement.as_format_2 || !guard.Watches(record.engagements)) continue;
    const float credit = guard.Credit();
    if (credit == 1) continue;
    usualness = std::min(usualness, credit);
    share = std::min(share, std::max(credit, guard.CrowdOn(item, axes_.items.size())));
  }
  const float influence = spent ? 0 : share * InfluenceOf(record, kCountAllowance);
  const float presence = spent ? 0 : share * InfluenceOf(record, kTimeAllowance);
  const float strength = StrengthOf(engagement.weight);

  engagement.novelty = influence * strength * NoveltyAfter(earlier.weight);
  engagement.influence = influence * std::min(1.0F, 4 * NoveltyAfter(earlier.weight));
  engagement.presence = late ? 0 : presence;
  engagement.ticks = again ? 0 : usualness * engagement.presence;
  engagement.usualness = usualness;
  engagement.repeat = found != nullptr;
  engagement.repeats_type =
      engagement.repeat && (engagement.stamp.type == 0 || HasType(earlier, engagement.stamp.type));
  engagement.echo = again ? earlier.weight : 0;
  engagement.ignored = spent || share == 0;
  // A user adds to an item's heat once, and then only renews what has cooled of that.
  const Heat kept = CoolingOver(TicksSince(earlier, engagement.now));
  const Heat aged = CoolingOver(engagement.stamp.age);
  for (size_t h = 0; h < kHalfLives.size(); ++h) {
    const bool brief = h < kShortHalfLives;
    const float most = brief ? 1 : INFINITY;
    const float left = kept[h] * std::min(most, StrengthOf(earlier));
    const float renewal = std::max(0.0F, aged[h] * std::min(most, strength) - left);
    engagement.heat[h] = (brief ? presence : influence) * renewal;
  }
}

void Traffic::Count(const Engagement& engagement, UserRecord& record) {
  record.burst.Add(positions_.engagements++);
  if (engagement.stamp.age > 0) return;
  ++type_counts_[engagement.stamp.type];
  for (SurgeGuard& guard : guards_) guard.Count(record.engagements, engagement.cell.item);
  if (record.history.empty()) return;
  // A stochastic step towards the quantile, on a logarithmic scale.
  const auto follow = [&](double& quantile, bool is_short) {
    const double step = kPauseRate * engagement.ticks * (kPauseQuantile - (is_short ? 1 : 0));
    quantile = std::max(0.0, (1 + quantile) * (1 + step) - 1);
  };
  follow(positions_.short_pause, record.PauseAt(engagement.now) <= short_pause());
  const int64_t last_time = record.history.visits().back().time;
  if (last_time == kNoTime || engagement.stamp.time == kNoTime) return;
  follow(short_wait_, engagement.stamp.time - last_time <= short_wait());
}

float Traffic::CountRejection(float earlier, Rejections& rejections) {
  const float influence =
      rejections.burst.Influence(positions_.rejections, kCountAllowance, axes_.users.size());
  rejections.burst.Add(positions_.rejections++);
  return NoveltyAfter(earlier) * influence;
}

void Traffic::Upgrade(const UserTable& users) {
  for (SurgeGuard& guard : guards_) {
    double watched = 0;
    double all = 0;
    for (uint32_t user = 0; user < axes_.users.slots(); ++user) {
      watched += std::min<double>(guard.first_events(), users[user].engagements);
      all += users[user].engagements;
    }
    guard.Assume(watched / std::max(1.0, all), all);
  }
}

void Traffic::Save(Encoder& out) const {
  FieldWriter fields(out);
  fields.Field(kPositions).Put(positions_);
  fields.Field(kShortWait).Put(short_wait_);
  fields.Field(kGuards);
  for (const SurgeGuard& guard : guards_) guard.Save(out);
  fields.Field(kTypeCounts).Put(type_counts_);
  fields.Field(kPassing).Put(passing_);
  fields.End();
}

void Traffic::Load(Decoder& in, int format) {
  FieldReader fields(in, format, kPositions);
  if (fields.Require(kPositions)) positions_ = in.Get<Positions>();
  if (fields.Has(kShortWait)) short_wait_ = in.Get<double>();
  for (const double pause : {positions_.short_pause, short_wait_}) {
    in.Require(pause >= 0 && pause < 1e18, "a pause is invalid");
  }
  if (fields.Has(kGuards)) {
    for (SurgeGuard& guard : guards_) guard.Load(in);
  }
  if (fields.Has(kTypeCounts)) in.GetArray<uint64_t>(type_counts_);
  if (fields.Has(kPassing)) passing_ = in.Get<Run>();
  fields.End();
}

}  // namespace oteg
