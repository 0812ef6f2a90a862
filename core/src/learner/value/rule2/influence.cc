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

// Errors, in standard deviations: where they start to surprise, and the most that they count for.
constexpr double kOrdinaryError = 3;
constexpr double kLargestError = 16;
constexpr double kLeanRate = 0.1;
constexpr double kLeanEmphasis = 3;  // Under some losses a lean is all that can be seen.
constexpr double kLeanOfMove = 2;
// An id may have this much surprise, and this share of all the others'.
constexpr double kFreeSurprise = 30;
constexpr double kFairSurprise = 0.25;
constexpr double kLeastTrust = 0.01;
constexpr double kRepeatRate = 1e-3;

double ShareAfter(double run, double allowance) {
  const double excess = run * run / (allowance * allowance);
  return 1 / (1 + excess * excess);
}

// What `count` ids are each entitled to. With one or two, any run is.
double FairRun(size_t count) {
  return count > 2 ? kFairRun / static_cast<double>(count - 2) : INFINITY;
}

double SurpriseAt(double square) { return std::max(0.0, square - kOrdinaryError * kOrdinaryError); }

// A mean of independent errors at this rate has the variance rate / (2 - rate).
double SurpriseOfLean(double lean) {
  return kLeanEmphasis * SurpriseAt(lean * lean * (2 - kLeanRate) / kLeanRate);
}

}  // namespace

TrafficWatch::Record TrafficWatch::Side::Count(uint32_t slot, uint64_t now) {
  Record& record = records[slot][0];
  const double before = record.burst.events;
  if (before == 0) ++active;
  record.burst.Add(now);
  Record earlier = record;
  --earlier.burst.events;
  if (record.surprise != 0) {
    const double faded = record.surprise * earlier.burst.events / std::max(1.0, before);
    earlier.surprise = record.surprise = faded > 1 ? static_cast<float>(faded) : 0;
  }
  return earlier;
}

void TrafficWatch::Side::Forget(uint32_t slot) {
  if (std::exchange(records[slot][0], {}).burst.events > 0) --active;
}

void TrafficWatch::Side::Load(Decoder& in, size_t count) {
  if (!in.Holds(count, sizeof(Record))) return;
  records.GrowTo(count);
  for (size_t at = 0; at < count; ++at) {
    const auto [burst, surprise, lean] = records[at][0] = in.Get<Record>();
    in.Require(burst.events >= 0 && burst.events < 1e19 && surprise >= 0 && surprise < 1e30F &&
                   std::abs(lean) < kLargestError,
               "a burst is invalid");
    if (burst.events > 0) ++active;
  }
}

double TrafficWatch::TrustIn(const Record& record, size_t ids, double allowance) const {
  const double surprise = record.surprise + SurpriseOfLean(record.lean);
  if (surprise == 0 || ids <= 2) return 1;
  const double others = std::max(0.0, globals_.surprise - record.surprise);
  const double fair = std::max(kFairSurprise, 3 / static_cast<double>(ids - 1));
  // However small a share is, a value can be large enough to matter in it.
  const double trust = ShareAfter(surprise, allowance + fair * others);
  return trust > kLeastTrust ? trust : 0;
}

Influence TrafficWatch::Admit(Index cell, double user_events, double repeats, size_t depth) {
  const Record user = sides_[0].Count(cell.user, position_);
  const Record item = sides_[1].Count(cell.item, position_);
  ++position_;
  const double user_run = user.burst.events;
  const double item_run = item.burst.events;
  const size_t users = sides_[0].active;
  const size_t items = sides_[1].active;
  const double fair_to_user = FairRun(users);
  const double fair_to_item = FairRun(items);
  // Where items take turns, as days do, each in its turn has all the surprise that there is.
  const double turn = 1 / std::max(1e-6, 1 - globals_.item_repeat);
  const double user_trust = TrustIn(user, users, kFreeSurprise);
  const double item_trust = TrustIn(item, items, kFreeSurprise * turn * turn);
  // A run that keeps to cells which it has not had yet is news, such as a file sorted by user.
  const double novelty = ShareAfter(repeats, 1);

  Influence influence;
  influence.on_item =
      user_trust * std::max(novelty, ShareAfter(user_run, kShortRun + fair_to_user));
  // Where items are days, every user rightly comes to one item in every slice.
  const auto cells = static_cast<double>(users * depth);
  influence.on_user =
      item_trust * std::max(novelty, ShareAfter(item_run, kShortRun + fair_to_item + cells));
  const bool is_regular = user_events >= kEventsOfRegular;
  influence.on_shared = influence.on_item * influence.on_user *
                        ShareAfter(user_run, kLongRun + fair_to_user) *
                        (is_regular ? 1 : ShareAfter(item_run, kShortRun + fair_to_item));
  influence.on_change = user_trust * item_trust * ShareAfter(user_run, kChangeRun + fair_to_user) *
                        ShareAfter(item_run, kChangeRun + fair_to_item);
  const double standing = 1 + std::max(0.0, user_events - user_run);
  influence.on_offset = influence.on_shared * influence.on_change *
                        std::min(1.0, kFullStanding * standing / (1 + globals_.usual_standing));
  globals_.usual_standing +=
      kStandingRate * influence.on_shared * (standing - globals_.usual_standing);
  const auto as_sample = [](double run, size_t ids) {
    return ShareAfter(run, kChangeRun + (ids > 2 ? FairRun(ids) : 0));
  };
  influence.as_sample = {as_sample(user_run, users), as_sample(item_run, items)};
  influence.has_moved = {std::abs(user.lean) > kLeanOfMove, std::abs(item.lean) > kLeanOfMove};

  const double repeat = std::exchange(globals_.last_item, cell.item) == cell.item ? 1 : 0;
  globals_.item_repeat += std::max(kRepeatRate, 3 / (static_cast<double>(position_) + 2)) *
                          influence.on_shared * (repeat - globals_.item_repeat);
  return influence;
}

void TrafficWatch::Blame(Index cell, double error, const Influence& influence) {
  const double surprise = SurpriseAt(std::min(error * error, kLargestError * kLargestError));
  const double leaning = std::clamp(error, -kOrdinaryError, kOrdinaryError);
  globals_.surprise = globals_.surprise > 1 ? globals_.surprise * (1 - kLn2 / Burst::kHalfLife) : 0;
  const auto blame = [&](Record& record, double share) {
    record.lean += static_cast<float>(share * kLeanRate * (leaning - record.lean));
    const double own = share * std::max(surprise, SurpriseOfLean(record.lean));
    record.surprise += static_cast<float>(own);
    return own;
  };
  const double users = blame(sides_[0].records[cell.user][0], influence.on_user);
  const double items = blame(sides_[1].records[cell.item][0], influence.on_item);
  globals_.surprise += std::max(users, items);
}

void TrafficWatch::Pardon(Pauses& pauses) {
  for (Side& side : sides_)
    side.records.ForEach(pauses, [](Record& record) { record = {record.burst}; });
}

void TrafficWatch::Prefetch(Index cell) const {
  PrefetchLine(sides_[0].records[cell.user].data());
  PrefetchLine(sides_[1].records[cell.item].data());
}

void TrafficWatch::GrowTo(Extent extent) {
  sides_[0].records.GrowTo(extent.users);
  sides_[1].records.GrowTo(extent.items);
}

size_t TrafficWatch::MemoryBytes() const {
  return sides_[0].records.MemoryBytes() + sides_[1].records.MemoryBytes();
}

void TrafficWatch::Save(Encoder& out) const {
  out.Put(position_);
  out.Put(globals_);
  for (const Side& side : sides_) side.records.Save(out);
}

void TrafficWatch::Load(Decoder& in, Extent extent) {
  position_ = in.Get<uint64_t>();
  globals_ = in.GetFinite<Globals>();
  globals_.usual_standing = std::abs(globals_.usual_standing);
  sides_[0].Load(in, extent.users);
  sides_[1].Load(in, extent.items);
}

}  // namespace oteg
