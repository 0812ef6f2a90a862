#include "learner/ranking/users/timeline.h"

#include <algorithm>

#include "oteg/limits.h"

namespace oteg {
namespace {

constexpr size_t kWitnesses = 9;
constexpr int64_t kWeek = 7 * 86'400;
constexpr int64_t kLongLeap = kWeek;
constexpr uint64_t kEventsToConfirm = 256;
constexpr uint64_t kTicksBetweenMarks = 8;
constexpr size_t kMostMarks = 512;
constexpr int64_t kHorizon = 4 * kWeek;

}  // namespace

int64_t Timeline::DefaultTime(absl::Time now) const {
  if (marks_.empty()) return kNoTime;
  const bool live = absl::AbsDuration(now - absl::FromUnixSeconds(present_)) < absl::Seconds(kWeek);
  return live ? absl::ToUnixSeconds(now) : present_;
}

uint64_t Timeline::AgeOf(int64_t time, uint64_t now) const {
  if (time == kNoTime || marks_.empty() || time >= present_ - kMaxSecondsAhead) return 0;
  // Before the first mark, ticks are taken to have passed at their mean rate since.
  const auto after = std::ranges::upper_bound(marks_, time, {}, &Mark::time);
  const bool between = after != marks_.begin() && after != marks_.end();
  const Mark from = after == marks_.begin() ? *after : after[-1];
  const Mark to = between ? *after : Mark{present_, now};
  const double rate = (static_cast<double>(to.tick) - static_cast<double>(from.tick)) /
                      static_cast<double>(std::max<int64_t>(1, to.time - from.time));
  const double tick = static_cast<double>(from.tick) + rate * static_cast<double>(time - from.time);
  return static_cast<uint64_t>(std::clamp(static_cast<double>(now) - tick, 1.0, 1e9));
}

bool Timeline::IsFarAhead(int64_t time) const { return time > present_ + kHorizon; }

size_t Timeline::CountNewer(std::span<const Visit> visits, int64_t time, uint64_t age,
                            uint64_t now) const {
  if (time == kNoTime) return 0;
  const auto is_newer = [&](const Visit& visit) {
    if (visit.time == kNoTime || IsFarAhead(visit.time)) return TicksSince(visit, now) < age;
    return visit.time > time;
  };
  return std::find_if_not(visits.rbegin(), visits.rend(), is_newer) - visits.rbegin();
}

void Timeline::MoveTo(int64_t time, uint64_t now) {
  present_ = time;
  while (!marks_.empty() && marks_.back().time >= time) marks_.pop_back();
  if (!marks_.empty() && now < marks_.back().tick + kTicksBetweenMarks) return;
  marks_.push_back({time, now});
  if (marks_.size() < kMostMarks) return;
  // Drops the marks whose neighbours are close, for their age.
  std::vector<Mark> kept = {marks_[0]};
  for (const Mark& mark : marks_) {
    if (16 * (mark.tick - kept.back().tick) > now - mark.tick) kept.push_back(mark);
  }
  marks_ = std::move(kept);
}

void Timeline::Observe(uint32_t user, int64_t time, uint64_t now) {
  if (time == kNoTime) return;
  const bool late = AgeOf(time, now) > 0;
  const bool in_doubt = leap_.events_to_confirm > 0;
  if (late && !(in_doubt && time >= leap_.from && time < present_ - kLongLeap)) return;
  if (!late && in_doubt) --leap_.events_to_confirm;

  std::erase_if(witnesses_, [&](const Witness& witness) { return witness.user == user; });
  if (witnesses_.size() == kWitnesses) witnesses_.erase(witnesses_.begin());
  witnesses_.push_back({time, user});
  std::array<int64_t, kWitnesses> all{};
  const std::span<int64_t> times = std::span(all).first(witnesses_.size());
  std::ranges::transform(witnesses_, times.begin(), &Witness::time);
  const auto median = times.begin() + (std::ssize(times) - 1) / 2;
  std::ranges::nth_element(times, median);

  if (*median > present_ + kLongLeap && !in_doubt) leap_ = {present_, kEventsToConfirm};
  if (*median > present_ || (late && *median < present_ - kLongLeap)) MoveTo(*median, now);
}

void Timeline::Save(Encoder& out) const {
  out.Put(present_);
  out.Put(leap_);
  out.PutVector(witnesses_);
  out.PutVector(marks_);
}

void Timeline::Load(Decoder& in, int /*format*/) {
  present_ = in.Get<int64_t>();
  leap_ = in.Get<Leap>();
  witnesses_ = in.GetVector<Witness>();
  marks_ = in.GetVector<Mark>();
  const auto is_time = [](int64_t time) { return time >= kNoTime && time < -kNoTime; };
  in.Require(is_time(present_) && witnesses_.size() <= kWitnesses &&
                 std::ranges::all_of(witnesses_, is_time, &Witness::time) &&
                 std::ranges::all_of(marks_, is_time, &Mark::time) &&
                 std::ranges::is_sorted(marks_, {}, &Mark::time),
             "the model's present is invalid");
}

}  // namespace oteg
