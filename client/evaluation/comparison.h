// How well each method's lists held what users went on to take.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "evaluation/baselines.h"

namespace oteg {

inline constexpr std::string_view kModelFamily = "oteg";
inline constexpr std::string_view kBareModelFamily = "oteg without the files";

// Parts of what was taken. Each take is a repeat or a discovery, and may be in the others too.
enum Segment : uint8_t { kAllTakes, kNewUsers, kNewItems, kRepeats, kDiscoveries, kSegmentCount };
inline constexpr std::array<std::string_view, kSegmentCount> kSegmentNames = {
    "all", "new users", "new items", "repeats", "discoveries"};

// One user's lists, made at one moment, and the distinct items that they took after it.
struct Test {
  struct Take {
    uint32_t item;
    bool is_new_item;
    bool is_repeat;
  };

  uint32_t user;
  double weight;   // The tests that it stands for.
  int64_t learnt;  // Events, until then.
  bool is_new_user;
  std::vector<ItemList> lists;  // One for each method.
  std::vector<Take> takes;
};

// With its 95% interval.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
};

// A family, at the setting that found most.
struct Standing {
  Method method;
  std::array<std::optional<Estimate>, kSegmentCount> hit_rates;  // None if nothing was taken there.
  Estimate precision;
  Estimate ndcg;
  double coverage = 0;
  std::vector<std::pair<double, double>> curve;  // Its hit rate, by the events learnt.
};

struct Comparison {
  int64_t lists = 0;
  std::array<double, kSegmentCount> shares{};  // Of what was taken.
  std::vector<Standing> standings;             // The model's is first.
  std::string verdict;
};

// Sums up tests. One user's are not independent, so intervals come from how groups of users differ.
class Tally {
 public:
  // The model's are first.
  explicit Tally(std::vector<Method> methods);

  // They come in order of `learnt`.
  void Add(const Test& test);
  int64_t tests() const { return tests_; }
  // The catalogue has `items`.
  Comparison Compare(size_t items) const;

 private:
  static constexpr size_t kGroups = 256;
  using Sums = std::array<double, kGroups>;

  struct Record {
    std::array<Sums, kSegmentCount> hits{};
    Sums ndcg{};
    std::vector<bool> listed;
  };
  struct Period {
    double end = 0;
    double takes = 0;
    std::vector<double> hits;
  };

  // Of the ratio of two sums, with an interval of `errors` standard errors.
  static Estimate RatioOf(const Sums& above, const Sums& below, double errors);
  Period& PeriodAt(int64_t learnt);
  Standing StandingOf(size_t method, size_t items) const;
  // How many more takes `method` found than `other`, as a share of the latter's.
  Estimate LeadOf(size_t method, size_t other, double errors) const;
  std::string VerdictOn(const std::vector<size_t>& methods) const;

  std::vector<Method> methods_;
  std::vector<Record> records_;
  int64_t tests_ = 0;
  Sums lists_{};
  std::array<Sums, kSegmentCount> takes_{};
  std::vector<Period> periods_;
  int64_t period_length_ = 1;
};

}  // namespace oteg
