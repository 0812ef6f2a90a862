#include "learner/ranking/users/surge_guard.h"

#include <algorithm>

#include "learner/ranking/counts.h"

namespace oteg {
namespace {

constexpr double kUsualWindow = 10'000;  // In engagements.
constexpr size_t kLatestItems = 256;
// A token bucket. Each engagement that is not watched pays for this many times the usual number
// that are, and a little more.
constexpr double kUsualMultiple = 3;
constexpr double kLeastPayment = 0.5;
// A debt costs nothing up to a few users' first events and this many usual runs. Twice that costs
// all.
constexpr double kFreeRuns = 24;
constexpr double kLeastCredit = 0.01;  // Less counts as none.
// So many more than chance would put on one item are a crowd.
constexpr float kSmallCrowd = 3;

double OddsOf(double share) { return share / (1.00001 - share); }

}  // namespace

float SurgeGuard::Credit() const {
  const double free_debt = 3 * first_events_ - 2 + kFreeRuns * OddsOf(shares_.usual);
  const double credit = std::min(1.0, 2 - shares_.debt / free_debt);
  return credit < kLeastCredit ? 0 : static_cast<float>(credit);
}

float SurgeGuard::CrowdOn(uint32_t item, size_t items) const {
  const auto count = static_cast<float>(std::ranges::count(latest_, item));
  const float by_chance = static_cast<float>(latest_.size()) / static_cast<float>(items);
  // In a tiny catalogue, chance alone puts many on each item.
  const float bar = std::min(2 * by_chance + kSmallCrowd, 0.4F * kLatestItems);
  return std::clamp(count / bar - 1, 0.0F, 1.0F);
}

void SurgeGuard::Count(double earlier, uint32_t item) {
  const bool watched = Watches(earlier);
  const double sample = watched ? 1 : 0;
  const double credit = watched ? Credit() : 1;
  shares_.weight = std::min(kUsualWindow, shares_.weight + credit);
  shares_.usual += credit * (sample - shares_.usual) / std::max(1.0, shares_.weight);
  const double payment = kUsualMultiple * OddsOf(shares_.usual) + kLeastPayment;
  shares_.debt = watched ? shares_.debt + credit : std::max(0.0, shares_.debt - payment);
  if (!watched) return;
  if (latest_.size() < kLatestItems) latest_.emplace_back();
  latest_[count_++ % latest_.size()] = item;
}

void SurgeGuard::Assume(double share, double engagements) {
  shares_ = {0, share, std::min(kUsualWindow, engagements)};
}

void SurgeGuard::Save(Encoder& out) const {
  out.Put(shares_);
  out.Put(count_);
  out.PutVector(latest_);
}

void SurgeGuard::Load(Decoder& in) {
  shares_ = in.GetFinite<Shares>();
  count_ = in.Get<uint64_t>();
  latest_ = in.GetVector<uint32_t>();
  in.Require(shares_.usual >= 0 && shares_.usual <= 1 && IsCount(shares_.weight),
             "the shares of traffic are invalid");
}

}  // namespace oteg
