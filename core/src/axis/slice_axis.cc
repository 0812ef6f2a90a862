#include "axis/slice_axis.h"

#include <algorithm>

#include "absl/numeric/int128.h"
#include "absl/strings/ascii.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// Abseil would also take a file's path, or "localtime", which differs between machines.
bool IsZoneName(const std::string& name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '/' || c == '_' || c == '-' || c == '+';
  };
  return !name.empty() && name.size() <= 64 && absl::ascii_isupper(name[0]) &&
         std::ranges::all_of(name, allowed);
}

}  // namespace

absl::Status CheckClock(const Clock& clock) {
  if (clock.period < absl::Seconds(1) || clock.period > absl::Hours(24 * 36'600)) {
    return Invalid("clock.period = {}: must be from a second to 100 years",
                   absl::FormatDuration(clock.period));
  }
  absl::TimeZone zone;
  if (!IsZoneName(clock.time_zone) || !absl::LoadTimeZone(clock.time_zone, &zone)) {
    return Invalid("clock.time_zone = {}: must be an installed IANA zone, such as Europe/Paris",
                   Quoted(clock.time_zone));
  }
  return absl::OkStatus();
}

SliceAxis::SliceAxis(const ModelConfig& config) : depth_(*config.d) {
  for (const std::string& label : config.contexts) contexts_.try_emplace(label, contexts_.size());
  if (config.clock) {
    period_ = config.clock->period;
    absl::LoadTimeZone(config.clock->time_zone, &zone_);
  }
}

absl::StatusOr<uint32_t> SliceAxis::Find(const Slice& slice, std::optional<absl::Time> time) const {
  if (const auto* k = std::get_if<int64_t>(&slice)) {
    if (*k >= 0 && *k < depth_) return static_cast<uint32_t>(*k);
    return Invalid("k = {}: must be from 0 to {}", *k, depth_ - 1);
  }
  if (const auto* label = std::get_if<std::string>(&slice)) {
    if (const auto found = contexts_.find(*label); found != contexts_.end()) return found->second;
    return Invalid("context = {}: must be one of the model's {} contexts", Quoted(*label),
                   contexts_.size());
  }
  if (const auto* own = std::get_if<absl::Time>(&slice)) return FindTime(*own);
  if (period_ && time) return FindTime(*time);
  if (depth_ == 1) return 0U;
  return Invalid("k is missing: a model with d = {} needs k, context or time", depth_);
}

absl::StatusOr<uint32_t> SliceAxis::FindTime(absl::Time time) const {
  // The years 1 to 9999, as for a protobuf Timestamp.
  constexpr absl::Time kEarliest = absl::FromUnixSeconds(-62'135'596'800);
  constexpr absl::Time kEnd = absl::FromUnixSeconds(253'402'300'800);
  constexpr absl::Time kFirstMonday = absl::FromUnixSeconds(int64_t{4} * 24 * 3600);
  if (!period_ || time < kEarliest || time >= kEnd) {
    return Invalid("time = {}: {}", absl::FormatTime(time, absl::UTCTimeZone()),
                   period_ ? "must be in the years 1 to 9999" : "the model has no clock");
  }
  const absl::Duration local = time - kFirstMonday + absl::Seconds(zone_.At(time).offset);
  absl::Duration phase = local % *period_;
  if (phase < absl::ZeroDuration()) phase += *period_;
  return static_cast<uint32_t>(absl::int128(absl::ToInt64Nanoseconds(phase)) * depth_ /
                               absl::ToInt64Nanoseconds(*period_));
}

}  // namespace oteg
