// The simple recommenders that a ranking model is compared with.
#pragma once

#include <cstdint>
#include <set>
#include <span>
#include <string_view>
#include <vector>

namespace oteg {

inline constexpr size_t kListLength = 10;

// Users and items are numbered from 0, as they first appear.
using ItemList = std::vector<uint32_t>;

// One way to make a list: a family, at one of its settings.
struct Method {
  std::string_view family;
  std::string_view setting;
};

// They learn from engagements alone, and each counts once. docs/evaluating.md defines them.
class Baselines {
 public:
  // Best-sellers are first.
  static std::span<const Method> Methods();

  void Learn(uint32_t user, uint32_t item);
  // One for each method.
  void AppendLists(uint32_t user, std::vector<ItemList>& lists);

  // The user's last engagements, oldest first.
  std::span<const uint32_t> HistoryOf(uint32_t user) const;
  int64_t TakersOf(uint32_t item) const { return item < items_.size() ? items_[item].takers : 0; }

 private:
  // Items in order of a count in which each engagement halves every `half_life` engagements.
  class Chart {
   public:
    explicit Chart(double half_life) : half_life_(half_life) {}

    void Add(uint32_t item, int64_t position);
    // Adds the best items that are not in the list or `barred`, which is sorted, until it is full.
    void Fill(ItemList& list, std::span<const uint32_t> barred) const;

   private:
    double half_life_;
    // The logarithm of a count in which later engagements weigh more, so that none need decay.
    std::vector<double> scores_;
    std::set<std::pair<double, uint32_t>> order_;  // By the negated score.
  };
  struct Taker {
    uint32_t user;
    int64_t position;  // Among that user's engagements.
  };
  struct ItemRecord {
    int64_t takers = 0;
    std::vector<Taker> latest;  // A ring.
  };
  struct UserRecord {
    int64_t dropped = 0;  // From the front.
    std::vector<uint32_t> items;
  };

  // A score for each of a few items.
  class Scores {
   public:
    void Reset(size_t items);
    // `amount` is positive.
    void Add(uint32_t item, double amount);
    void Divide(const auto& divisor_of);
    // Ties are in order of number. `barred` is sorted.
    ItemList Best(std::span<const uint32_t> barred) const;

   private:
    std::vector<double> values_;
    ItemList items_;
  };

  static std::vector<Chart> NewCharts();
  void ScoreOwnItems(uint32_t user, double decay);
  void ScoreNeighbours(uint32_t user);

  int64_t position_ = 0;
  std::vector<Chart> charts_ = NewCharts();
  Scores scores_;
  std::vector<int64_t> counted_in_;  // For each item, the last window that had it.
  int64_t windows_ = 0;
  std::vector<ItemRecord> items_;
  std::vector<UserRecord> users_;
};

}  // namespace oteg
