#include "evaluation/comparison.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace oteg {
namespace {

constexpr double kErrorsIn95 = 1.96;
// Any of a dozen methods might beat best-sellers by luck.
constexpr double kErrorsAmongMany = 3;
// Two models that differ only in their seeds differ by up to this, which no interval here shows.
constexpr double kLuckOfSeed = 0.02;
constexpr int kFewestUsers = 20;
constexpr size_t kMostPeriods = 24;

double SumOf(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

double DiscountAt(size_t place) { return 1 / std::log2(static_cast<double>(place) + 2); }

std::string InWords(const Estimate& lead) {
  return fmt::format("{:+.0f}%, within {:+.0f}% to {:+.0f}%", 100 * lead.value, 100 * lead.low,
                     100 * lead.high);
}

}  // namespace

Tally::Tally(std::vector<Method> methods)
    : methods_(std::move(methods)), records_(methods_.size()) {}

Tally::Period& Tally::PeriodAt(int64_t learnt) {
  while (std::cmp_greater_equal(learnt / period_length_, kMostPeriods)) {
    period_length_ *= 2;
    periods_.resize(kMostPeriods, {.hits = std::vector<double>(methods_.size())});
    for (size_t at = 0; at < kMostPeriods / 2; ++at) {
      Period both = periods_[2 * at];
      const Period& second = periods_[2 * at + 1];
      both.end = std::max(both.end, second.end);
      both.takes += second.takes;
      std::ranges::transform(both.hits, second.hits, both.hits.begin(), std::plus());
      periods_[at] = std::move(both);
    }
    periods_.resize(kMostPeriods / 2);
  }
  periods_.resize(std::max<size_t>(periods_.size(), learnt / period_length_ + 1),
                  {.hits = std::vector<double>(methods_.size())});
  return periods_[learnt / period_length_];
}

void Tally::Add(const Test& test) {
  ++tests_;
  const size_t group = test.user % kGroups;
  lists_[group] += test.weight;
  Period& period = PeriodAt(test.learnt);
  period.end = static_cast<double>(test.learnt);
  double ideal = 0;
  for (size_t place = 0; place < std::min(kListLength, test.takes.size()); ++place)
    ideal += DiscountAt(place);
  for (const Test::Take& take : test.takes) {
    const auto count_in = [&](std::array<Sums, kSegmentCount>& sums) {
      sums[kAllTakes][group] += test.weight;
      sums[take.is_repeat ? kRepeats : kDiscoveries][group] += test.weight;
      if (test.is_new_user) sums[kNewUsers][group] += test.weight;
      if (take.is_new_item) sums[kNewItems][group] += test.weight;
    };
    count_in(takes_);
    period.takes += test.weight;
    for (size_t method = 0; method < methods_.size(); ++method) {
      const ItemList& list = test.lists[method];
      const size_t place = std::ranges::find(list, take.item) - list.begin();
      if (place == list.size()) continue;
      count_in(records_[method].hits);
      period.hits[method] += test.weight;
      records_[method].ndcg[group] += test.weight * DiscountAt(place) / ideal;
    }
  }
  for (size_t method = 0; method < methods_.size(); ++method) {
    std::vector<bool>& listed = records_[method].listed;
    for (const uint32_t item : test.lists[method]) {
      listed.resize(std::max<size_t>(listed.size(), item + 1));
      listed[item] = true;
    }
  }
}

// The delta method, with the interval widened about as Student's t is for few groups.
Estimate Tally::RatioOf(const Sums& above, const Sums& below, double errors) {
  const double total = std::max(SumOf(below), 1.0);
  const double ratio = SumOf(above) / total;
  double squares = 0;
  double groups = 0;
  for (size_t group = 0; group < kGroups; ++group) {
    squares += std::pow(above[group] - ratio * below[group], 2);
    groups += above[group] != 0 || below[group] != 0 ? 1 : 0;
  }
  if (groups < 2) return {ratio, ratio - 1, ratio + 1};
  const double widening = 1 + (errors * errors + 1) / (4 * (groups - 1));
  const double margin = errors * widening * std::sqrt(squares * groups / (groups - 1)) / total;
  return {ratio, ratio - margin, ratio + margin};
}

Standing Tally::StandingOf(size_t method, size_t items) const {
  const Record& record = records_[method];
  const auto share_of = [](const Sums& above, const Sums& below, double scale = 1) {
    const Estimate ratio = RatioOf(above, below, kErrorsIn95);
    return Estimate{ratio.value / scale, std::max(0.0, ratio.low / scale),
                    std::min(1.0, ratio.high / scale)};
  };
  Standing standing = {.method = methods_[method],
                       .precision = share_of(record.hits[kAllTakes], lists_, kListLength),
                       .ndcg = share_of(record.ndcg, lists_),
                       .coverage = static_cast<double>(std::ranges::count(record.listed, true)) /
                                   static_cast<double>(items)};
  for (size_t segment = 0; segment < kSegmentCount; ++segment) {
    if (SumOf(takes_[segment]) > 0)
      standing.hit_rates[segment] = share_of(record.hits[segment], takes_[segment]);
  }
  for (const Period& period : periods_) {
    if (period.takes > 0)
      standing.curve.emplace_back(period.end, period.hits[method] / period.takes);
  }
  return standing;
}

Estimate Tally::LeadOf(size_t method, size_t other, double errors) const {
  const Estimate ratio =
      RatioOf(records_[method].hits[kAllTakes], records_[other].hits[kAllTakes], errors);
  if (SumOf(records_[other].hits[kAllTakes]) == 0 && ratio.value == 0) return {};
  return {ratio.value - 1, ratio.low - 1, ratio.high - 1};
}

std::string Tally::VerdictOn(const std::vector<size_t>& methods) const {
  if (std::ranges::count_if(lists_, [](double lists) { return lists > 0; }) < kFewestUsers)
    return fmt::format("Too few users to tell: a verdict needs {}.", kFewestUsers);
  const bool has_bare = methods_[methods[1]].family == kBareModelFamily;
  const std::span<const size_t> baselines = std::span(methods).subspan(has_bare ? 2 : 1);
  const auto beats_best_sellers = [&](size_t method) {
    return LeadOf(method, baselines[0], kErrorsAmongMany).low > 0;
  };
  if (std::ranges::none_of(methods, beats_best_sellers)) {
    return "Nothing beats best-sellers: this log shows no pattern that a recommender could use, or "
           "too little of one.";
  }
  const size_t best = std::ranges::max(
      baselines, {}, [this](size_t method) { return SumOf(records_[method].hits[kAllTakes]); });
  const Estimate lead = LeadOf(0, best, kErrorsIn95);
  std::string_view place = lead.low > 0 ? "is ahead of" : "is level with";
  if (lead.high < 0) place = "is behind";
  std::string verdict = fmt::format("oteg {} the best baseline, {}: its hits are {}.", place,
                                    methods_[best].family, InWords(lead));
  if (!has_bare) return verdict;
  const Estimate added = LeadOf(0, methods[1], kErrorsIn95);
  std::string_view effect = added.low > kLuckOfSeed ? "help" : "make no clear difference";
  if (added.high < -kLuckOfSeed) effect = "do harm";
  return fmt::format("{} The files {}: {}.", verdict, effect, InWords(added));
}

Comparison Tally::Compare(size_t items) const {
  std::vector<size_t> best;
  const auto hits_of = [this](size_t method) { return SumOf(records_[method].hits[kAllTakes]); };
  for (size_t method = 0; method < methods_.size(); ++method) {
    if (best.empty() || methods_[best.back()].family != methods_[method].family)
      best.push_back(method);
    if (hits_of(method) > hits_of(best.back())) best.back() = method;
  }
  Comparison comparison = {.lists = tests_, .verdict = VerdictOn(best)};
  for (size_t segment = 0; segment < kSegmentCount; ++segment)
    comparison.shares[segment] = SumOf(takes_[segment]) / std::max(1.0, SumOf(takes_[kAllTakes]));
  for (const size_t method : best) comparison.standings.push_back(StandingOf(method, items));
  return comparison;
}

}  // namespace oteg
