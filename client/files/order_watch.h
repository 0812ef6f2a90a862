#pragma once

#include <cstdint>
#include <string>

#include "files/row_source.h"

namespace oteg {

// Looks in a file's own order for signs that it was sorted by the very thing that a model is to
// predict.
class OrderWatch {
 public:
  explicit OrderWatch(bool for_ranking) : for_ranking_(for_ranking) {}

  void See(const Row& row);
  // For rows that are played in time order. Only those that follow within seconds count: the lines
  // of an order, each stamped as it was written.
  void SeeTimed(const Row& row);
  int64_t rows() const { return rows_; }
  // Such as "sorted by item". Empty if there is no sign.
  std::string_view Sign() const;

 private:
  // Of the steps from one row to the next at which something changed.
  struct Steps {
    double up = 0;
    double down = 0;

    void Count(const auto& before, const auto& now);
    bool AreOneWay(double fewest) const;
  };

  void CountItem(std::string_view item);

  bool for_ranking_;
  int64_t rows_ = 0;
  std::string user_;
  std::string item_;
  double value_ = 0;
  std::optional<absl::Time> time_;
  Steps values_;
  Steps items_as_text_;  // Within a user's run.
  Steps items_as_numbers_;
  double new_users_ = 0;
  double same_items_ = 0;  // At those changes of user.
};

}  // namespace oteg
