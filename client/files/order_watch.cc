#include "files/order_watch.h"

#include <algorithm>

namespace oteg {
namespace {

constexpr double kFewestSteps = 20;

}  // namespace

void OrderWatch::Steps::Count(const auto& before, const auto& now) {
  up += before < now ? 1 : 0;
  down += now < before ? 1 : 0;
}

bool OrderWatch::Steps::AreOneWay(double fewest) const {
  return up + down >= fewest && std::max(up, down) >= 0.85 * (up + down);
}

void OrderWatch::CountItem(std::string_view item) {
  const std::string_view last = item_;
  items_as_text_.Count(last, item);
  items_as_numbers_.Count(std::pair(last.size(), last), std::pair(item.size(), item));
}

void OrderWatch::See(const Row& row) {
  const bool is_first = rows_++ == 0;
  if (!for_ranking_) {
    const double value = row.value.value_or(0);
    if (!is_first) values_.Count(value_, value);
    value_ = value;
    return;
  }
  if (row.user == user_) {
    CountItem(row.item);
  } else if (!is_first) {
    new_users_ += 1;
    same_items_ += row.item == item_ ? 1 : 0;
  }
  user_ = row.user;
  item_ = row.item;
}

void OrderWatch::SeeTimed(const Row& row) {
  ++rows_;
  const bool follows =
      !row.has_date || (time_ && row.time > *time_ && row.time <= *time_ + absl::Seconds(5));
  if (follows && row.user == user_) CountItem(row.item);
  if (row.has_date) time_ = row.time;
  user_ = row.user;
  item_ = row.item;
}

std::string_view OrderWatch::Sign() const {
  if (static_cast<double>(rows_) < kFewestSteps) return {};
  if ((values_.up == 0) != (values_.down == 0)) return "sorted by value";
  if (new_users_ >= kFewestSteps && same_items_ > 0.6 * new_users_) return "sorted by item";
  const double fewest = std::max(kFewestSteps, time_ ? 0.2 * static_cast<double>(rows_) : 0);
  if (items_as_text_.AreOneWay(fewest) || items_as_numbers_.AreOneWay(fewest))
    return "sorted by item for each user";
  return {};
}

}  // namespace oteg
