#include "learner/value/rule2/influence.h"

namespace oteg {
namespace {

// The lengths of run that keep most of their weight.
constexpr double kShortRun = 2;
constexpr double kChangeRun = 16;
constexpr double kLongRun = 256;
// An id's burst, if the traffic is even, is about 290 over their number. Twice that is fair.
constexpr double kFairRun = 600;
constexpr double kEventsOfRegular = 4;
// A user's standing is their events before the latest run. It counts in full from the usual over
// this.
constexpr double kFullStanding = 4;
constexpr double kStandingRate = 0.02;

double ShareAfter(double run, double allowance) {
  const double excess = run * run / (allowance * allowance);
  return 1 / (1 + excess * excess);
}

// What `count` ids are each entitled to. With one or two, any run is.
double FairRun(size_t count) {
  return count > 2 ? kFairRun / static_cast<double>(count - 2) : INFINITY;
}

// Returns how many have had an event.
size_t LoadBursts(Decoder& in, size_t count, RowStore<Burst>& bursts) {
  if (!in.Holds(count, sizeof(Burst))) return 0;
  bursts.GrowTo(count);
  size_t active = 0;
  for (size_t at = 0; at < count; ++at) {
    const double events = (bursts[at][0] = in.Get<Burst>()).events;
    in.Require(events >= 0 && events < 1e19, "a burst is invalid");
    if (events > 0) ++active;
  }
  return active;
}

}  // namespace

Influence TrafficWatch::Admit(Index cell, double user_events, double repeats, size_t depth) {
  const auto count = [this](Burst& burst, size_t& active) {
    if (burst.events == 0) ++active;
    burst.Add(position_);
    return burst.events - 1;
  };
  const double user_run = count(users_[cell.user][0], active_.users);
  const double item_run = count(items_[cell.item][0], active_.items);
  ++position_;
  const double fair_to_user = FairRun(active_.users);
  const double fair_to_item = FairRun(active_.items);
  // A run that keeps to cells which it has not had yet is news, such as a file sorted by user.
  const double novelty = ShareAfter(repeats, 1);

  Influence influence;
  influence.on_item = std::max(novelty, ShareAfter(user_run, kShortRun + fair_to_user));
  // Where items are days, every user rightly comes to one item in every slice.
  const auto cells = static_cast<double>(active_.users * depth);
  influence.on_user = std::max(novelty, ShareAfter(item_run, kShortRun + fair_to_item + cells));
  const bool is_regular = user_events >= kEventsOfRegular;
  influence.on_shared = influence.on_item * influence.on_user *
                        ShareAfter(user_run, kLongRun + fair_to_user) *
                        (is_regular ? 1 : ShareAfter(item_run, kShortRun + fair_to_item));
  influence.on_change = ShareAfter(user_run, kChangeRun + fair_to_user) *
                        ShareAfter(item_run, kChangeRun + fair_to_item);
  const double standing = 1 + std::max(0.0, user_events - user_run);
  influence.on_offset = influence.on_shared * influence.on_change *
                        std::min(1.0, kFullStanding * standing / (1 + usual_standing_));
  usual_standing_ += kStandingRate * influence.on_shared * (standing - usual_standing_);
  const auto as_sample = [](double run, size_t ids) {
    return ShareAfter(run, kChangeRun + (ids > 2 ? FairRun(ids) : 0));
  };
  influence.as_sample = {as_sample(user_run, active_.users), as_sample(item_run, active_.items)};
  return influence;
}

void TrafficWatch::Prefetch(Index cell) const {
  __builtin_prefetch(users_[cell.user].data());
  __builtin_prefetch(items_[cell.item].data());
}

void TrafficWatch::GrowTo(Extent extent) {
  users_.GrowTo(extent.users);
  items_.GrowTo(extent.items);
}

void TrafficWatch::Save(Encoder& out) const {
  out.Put(position_);
  out.Put(usual_standing_);
  users_.Save(out);
  items_.Save(out);
}

void TrafficWatch::Load(Decoder& in, Extent extent) {
  position_ = in.Get<uint64_t>();
  usual_standing_ = std::abs(in.GetFinite<double>());
  active_.users = LoadBursts(in, extent.users, users_);
  active_.items = LoadBursts(in, extent.items, items_);
}

}  // namespace oteg
