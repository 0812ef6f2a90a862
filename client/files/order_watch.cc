#include "files/order_watch.h"

#include <algorithm>

namespace oteg {
namespace {

constexpr double kFewestSteps = 20;

}  // namespace

bool OrderWatch::Steps::AreOneWay() const {
  return up + down >= kFewestSteps && std::max(up, down) >= 0.85 * (up + down);
}

void OrderWatch::See(const Row& row) {
  const auto count = [](Steps& steps, const auto& before, const auto& now) {
    steps.up += before < now ? 1 : 0;
    steps.down += now < before ? 1 : 0;
  };
  const bool is_first = rows_++ == 0;
  if (!for_ranking_) {
    const double value = row.value.value_or(0);
    if (!is_first) count(values_, value_, value);
    value_ = value;
    return;
  }
  if (row.user == user_) {
    const std::string_view item = item_;
    count(items_as_text_, item, row.item);
    count(items_as_numbers_, std::pair(item.size(), item), std::pair(row.item.size(), row.item));
  } else if (!is_first) {
    new_users_ += 1;
    same_items_ += row.item == item_ ? 1 : 0;
  }
  user_ = row.user;
  item_ = row.item;
}

std::string_view OrderWatch::Sign() const {
  if (static_cast<double>(rows_) < kFewestSteps) return {};
  if ((values_.up == 0) != (values_.down == 0)) return "sorted by value";
  if (new_users_ >= kFewestSteps && same_items_ > 0.6 * new_users_) return "sorted by item";
  if (items_as_text_.AreOneWay() || items_as_numbers_.AreOneWay())
    return "sorted by item for each user";
  return {};
}

}  // namespace oteg
