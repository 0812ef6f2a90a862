#pragma once

#include <optional>
#include <string>
#include <vector>

#include "files/external_sort.h"
#include "files/row_source.h"

namespace oteg {

// A file's sound rows, to be played in another order.
class HeldRows {
 public:
  enum class Order : uint8_t {
    kTime,  // Rows at one time keep the file's order.
    // Those of one user at one time are together, in an order that depends on what they hold and
    // not on the file.
    kBaskets,
    kShuffled,  // In memory.
  };

  explicit HeldRows(Order order) : order_(order) {}

  // All of one round come before any of the next. A row with no time follows the one before it.
  absl::Status Add(const Row& row, std::optional<absl::Time> when, int64_t round);
  absl::Status Rewind();
  // False at the end.
  absl::StatusOr<bool> Next(Row& row);

  bool is_adding() const { return is_adding_; }
  int64_t size() const { return sorted_.size() + std::ssize(shuffled_); }
  double progress() const { return static_cast<double>(played_) / static_cast<double>(size()); }

 private:
  Order order_;
  ExternalSort sorted_{ExternalSort::kUsualMemoryBytes};
  std::vector<std::string> shuffled_;
  bool is_adding_ = true;
  int64_t played_ = 0;
  absl::Time last_time_ = absl::InfinitePast();
  std::string record_;
};

}  // namespace oteg
