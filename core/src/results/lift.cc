#include "results/lift.h"

#include <cmath>

#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr double kErrorRate = 0.05;
// The test is most powerful for relative differences of about this size. It is valid for any.
constexpr double kTypicalLift = 0.1;
// With fewer buckets in an arm, or fewer that have anything to count, a mean is far from normal.
constexpr double kLeastBuckets = 30;

// A ratio of two sums over an arm's buckets, with its variance by the delta method.
struct Rate {
  double units = 0;
  double mean = 0;
  double variance = 0;
  double buckets = 0;  // That have units.
  double active = 0;   // That have anything to count.
};

// With no `unit`, each bucket is one.
Rate RateOf(std::span<const BucketTotals> buckets, double BucketTotals::*count,
            double BucketTotals::*unit) {
  const auto units_in = [&](const BucketTotals& bucket) { return unit ? bucket.*unit : 1; };
  Rate rate;
  for (const BucketTotals& bucket : buckets) {
    rate.units += units_in(bucket);
    rate.mean += bucket.*count;
    rate.buckets += units_in(bucket) > 0 ? 1 : 0;
    rate.active += bucket.*count != 0 ? 1 : 0;
  }
  if (rate.buckets < 2) return rate;
  rate.mean /= rate.units;
  for (const BucketTotals& bucket : buckets)
    rate.variance += std::pow((bucket.*count - rate.mean * units_in(bucket)) / rate.units, 2);
  rate.variance *= rate.buckets / (rate.buckets - 1);
  return rate;
}

// Inverts the mixture sequential probability ratio test, on the difference of the two means over
// their average. With variance V and a normal prior of variance T, its interval has the radius
// sqrt(V (V + T) / T * log((V + T) / (V alpha^2))).
std::optional<Lift> LiftOf(const Rate& arm, const Rate& control, double error_rate) {
  const double level = (arm.mean + control.mean) / 2;
  if (std::min(arm.buckets, control.buckets) < kLeastBuckets ||
      arm.active + control.active < 2 * kLeastBuckets || std::min(arm.mean, control.mean) < 0 ||
      level == 0) {
    return std::nullopt;
  }
  // A small arm that has been unlucky also seems steady, so the pooled variance is the least.
  const double pooled =
      (arm.variance * arm.units * arm.units + control.variance * control.units * control.units) /
      (arm.units * control.units);
  const double variance =
      std::max({arm.variance + control.variance, pooled, 1e-12 * level * level}) / (level * level);
  const double spread = variance + kTypicalLift * kTypicalLift;
  const double radius =
      std::sqrt(variance * spread * std::log(spread / variance / (error_rate * error_rate))) /
      kTypicalLift;
  const auto as_lift = [difference = (arm.mean - control.mean) / level](double shift) {
    const double shifted = std::clamp(difference + shift, -2.0, 1.99);
    return std::min(kMaxLift, 2 * shifted / (2 - shifted));
  };
  return Lift{as_lift(0), {as_lift(-radius), as_lift(radius)}};
}

// Sets each arm's lift over the first, and returns the arm that beats all others.
std::optional<size_t> Judge(std::span<const Rate> rates, std::optional<Lift> ArmResults::*lift,
                            std::span<ArmResults> arms) {
  const double error_rate = 2 * kErrorRate / static_cast<double>(rates.size() * (rates.size() - 1));
  for (size_t at = 1; at < rates.size(); ++at)
    arms[at].*lift = LiftOf(rates[at], rates[0], error_rate);
  const Rate& best = *std::ranges::max_element(rates, {}, &Rate::mean);
  const bool wins = std::ranges::all_of(rates, [&](const Rate& other) {
    return &other == &best || LiftOf(best, other, error_rate).value_or(Lift()).interval.low > 0;
  });
  return wins ? std::optional<size_t>(&best - rates.data()) : std::nullopt;
}

// `lift` is in `measure`, which is a kind of `goal`.
std::string VerdictOn(std::string_view goal, std::string_view measure,
                      std::span<const ArmResults> arms, std::optional<Lift> ArmResults::*lift,
                      std::optional<size_t> winner) {
  const std::string outcome =
      winner ? fmt::format("On {}, the winner is {}", goal, NameOf(arms[*winner].arm))
             : fmt::format("On {}, there is no winner yet", goal);
  const ArmResults& best = *std::ranges::max_element(
      arms.subspan(1), {},
      [&](const ArmResults& arm) { return (arm.*lift).value_or(Lift{-2}).estimate; });
  const std::optional<Lift>& found = best.*lift;
  if (!found) return outcome + ": there is too little to go by.";
  return fmt::format("{}: {} has {} {} against {} ({} to {}).", outcome, NameOf(best.arm),
                     LiftText(found->estimate), measure, NameOf(arms[0].arm),
                     LiftText(found->interval.low), LiftText(found->interval.high));
}

}  // namespace

ExperimentResults CompareArms(std::vector<ArmBuckets> arms) {
  const auto control =
      std::ranges::find_if(arms, [](const auto& each) { return each.arm.best_sellers; });
  if (control != arms.end()) std::rotate(arms.begin(), control, control + 1);
  ExperimentResults results;
  std::vector<Rate> click_rates;
  std::vector<Rate> amounts;
  for (const auto& [arm, buckets] : arms) {
    ArmResults& totals = results.arms.emplace_back(ArmResults{arm});
    for (const BucketTotals& bucket : buckets) {
      totals.lists += std::llround(bucket.lists);
      totals.clicks += std::llround(bucket.clicks);
      totals.purchases += std::llround(bucket.purchases);
      totals.amount += bucket.amount;
    }
    click_rates.push_back(RateOf(buckets, &BucketTotals::clicks, &BucketTotals::lists));
    amounts.push_back(RateOf(buckets, &BucketTotals::amount, nullptr));
  }
  results.click_winner = Judge(click_rates, &ArmResults::click_lift, results.arms);
  results.amount_winner = Judge(amounts, &ArmResults::amount_lift, results.arms);
  results.verdict = VerdictOn("clicks", "clicks per list", results.arms, &ArmResults::click_lift,
                              results.click_winner);
  if (std::ranges::any_of(amounts, [](const Rate& rate) { return rate.active > 0; }))
    results.verdict += ' ' + VerdictOn("money", "money per user", results.arms,
                                       &ArmResults::amount_lift, results.amount_winner);
  return results;
}

}  // namespace oteg
