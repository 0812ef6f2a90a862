// Columns with no names. What can be no id and no value is set aside: a count of the rows, times
// and types of event. Of the rest, the user and the item come first, and then a value. Where
// another reading is as likely, a flag must settle it.
#include <algorithm>
#include <map>
#include <span>

#include "files/column_chooser.h"
#include "files/column_look.h"
#include "oteg/status.h"

namespace oteg {
namespace {

constexpr size_t kMostColumns = 200;
constexpr std::string_view kAllThreeFlags = "--user, --item and --value";

bool IsLikeRatings(const ColumnLook& look) { return look.IsWithin(-10, 10); }
bool IsLikeStars(const ColumnLook& look) { return look.IsWithin(0.5, 5) && look.distinct > 2; }
bool IsFractional(const ColumnLook& look) { return look.all_numbers && !look.integers; }
bool MayBeIds(const ColumnLook& look) {
  return look.distinct > 1 && !IsLikeRatings(look) && !IsFractional(look) && !look.has_blanks;
}
bool IsTimeOfDayAlone(const ColumnLook& look) { return look.times_of_day && !look.dates; }

class LookChooser {
 public:
  LookChooser(ColumnChooser& chooser, const FileOptions& options, Choice& choice)
      : chooser_(chooser), layout_(chooser.layout()), options_(options), choice_(choice) {
    for (size_t column = 0; column < layout_.width; ++column)
      looks_.emplace_back(column < kMostColumns ? layout_.ValuesOf(column) : Fields());
  }

  absl::Status Choose() {
    if (HasIndex()) chooser_.Take(0);
    if (!layout_.is_tensor) {
      if (choice_.time.empty()) OTEG_RETURN_IF_ERROR(ChooseTime());
      OTEG_RETURN_IF_ERROR(SetAside());
    }
    const std::vector<size_t> free = chooser_.Free();
    const bool guesses_ids = IdsWanted() == 2 && !layout_.is_tensor;
    if (layout_.is_tensor && !choice_.value && !free.empty())
      choice_.value = chooser_.Take(free.back());
    if (guesses_ids && !choice_.value && free.size() == 3) OTEG_RETURN_IF_ERROR(ChooseAmongThree());
    TakeFirst(choice_.user);
    TakeFirst(choice_.item);
    if (guesses_ids) OTEG_RETURN_IF_ERROR(CheckNoOtherIds());
    if (WantsValue()) return ChooseValue();
    const bool is_cube =
        layout_.width == 4 && choice_.value == 3U && chooser_.Free() == std::vector<size_t>{2};
    if (choice_.context.empty() && (layout_.is_tensor || is_cube))
      choice_.context = chooser_.Free();
    return absl::OkStatus();
  }

 private:
  size_t IdsWanted() const { return (choice_.user ? 0 : 1) + (choice_.item ? 0 : 1); }
  size_t Wanted() const { return IdsWanted() + (options_.needs_value() && !choice_.value ? 1 : 0); }
  bool WantsValue() const {
    return !choice_.value && options_.weights.empty() &&
           options_.value_column != ValueColumn::kIgnored;
  }

  void TakeFirst(std::optional<size_t>& column) {
    const std::vector<size_t> free = chooser_.Free();
    if (!column && !free.empty()) column = chooser_.Take(free[0]);
  }

  absl::Status Doubt(const std::string& what, std::string_view flags = kAllThreeFlags) const {
    std::string_view hint;
    if (options_.value_column != ValueColumn::kIgnored) {
      hint = options_.needs_value() ? "; for a log of clicks, give the model --loss ranking"
                                    : "; if there is no value, give --clicks";
    }
    return Invalid("{}: choose the columns with {}{}; {}", what, flags, hint, chooser_.Listing());
  }

  bool HasIndex() const {
    const auto others = std::span(looks_).subspan(1);
    const auto untimed = std::ranges::count_if(
        others, [](const ColumnLook& look) { return !look.dates && !look.stamps; });
    const bool has_value = options_.needs_value() || std::ranges::any_of(others, IsLikeRatings);
    return layout_.has_index ||
           (untimed >= (has_value ? 3 : 2) && looks_[0].counts_rows && looks_[0].count >= 10 &&
            options_.value.empty() && options_.context.empty());
  }

  // How sure it is that a column holds the time; zero for not at all.
  int SurenessOfTime(const ColumnLook& look, bool follows_ids) const {
    if (look.dates) return follows_ids ? 5 : 4;
    if (look.stamps && follows_ids) return 3;
    if (look.stamps && look.IsVaried() && look.count >= 5) return 2;
    const bool is_large =
        look.numbers && look.most >= 1e7 && (look.least >= 1e7 || look.least <= 0);
    return is_large && follows_ids && layout_.width <= 4 && chooser_.Free().size() > Wanted() ? 1
                                                                                              : 0;
  }

  absl::Status ChooseTime() {
    const std::vector<size_t> free = chooser_.Free();
    std::vector<int> sureness(free.size());
    for (size_t at = 0; at < free.size(); ++at)
      sureness[at] = SurenessOfTime(looks_[free[at]], at >= IdsWanted());
    const size_t at = std::ranges::max_element(sureness) - sureness.begin();
    if (free.empty() || sureness[at] == 0) return absl::OkStatus();
    std::vector<size_t> time = {free[at]};
    const ColumnLook& look = looks_[free[at]];
    const bool is_day = look.dates ? !look.times_of_day : look.most < 1e8;
    if (is_day && std::ranges::count(free, free[at] + 1) > 0 &&
        IsTimeOfDayAlone(looks_[free[at] + 1]))
      time.push_back(free[at] + 1);
    const bool can_spare = free.size() - time.size() >= Wanted();
    // The days of a series may well be its rows or its columns.
    if (at < IdsWanted() && is_day && time.size() == 1 &&
        (can_spare ? choice_.value.has_value() : !looks_[free.back()].IsLikeIds()))
      return absl::OkStatus();
    if (!can_spare)
      return Doubt(fmt::format("column {} holds times, which leaves too few others", free[at] + 1));
    for (const size_t column : time) choice_.time.push_back(chooser_.Take(column));
    is_unusual_ = at > 0 && at < IdsWanted();
    return absl::OkStatus();
  }

  absl::Status SetAside() {
    for (const size_t column : chooser_.Free()) {
      const ColumnLook& look = looks_[column];
      const bool is_context = choice_.value && IdsWanted() < chooser_.Free().size() && column == 2;
      if (is_context || !(look.event_types || IsTimeOfDayAlone(look))) continue;
      if (chooser_.Free().size() <= Wanted())
        return Doubt(
            fmt::format("column {} is no id and no value, which leaves too few", column + 1));
      chooser_.Take(column);
      is_unusual_ |= look.event_types;
    }
    return absl::OkStatus();
  }

  // The value comes before an id only if the last column cannot be one.
  absl::Status ChooseAmongThree() {
    const std::vector<size_t> free = chooser_.Free();
    const ColumnLook& second = looks_[free[1]];
    const ColumnLook& last = looks_[free[2]];
    if (IsLikeStars(second) && second.integers && last.IsLikeIds() &&
        2 * last.distinct < last.count)
      return Doubt("the item and the value may be either way round", "--item and --value");
    const bool last_is_words = !last.numbers && last.distinct > 5 && options_.needs_value();
    const auto is_value = [&](size_t column) {
      return IsLikeRatings(looks_[column]) &&
             (IsFractional(looks_[column]) || (column == free[1] && last_is_words));
    };
    if (last.count == 0 || IsFractional(last) || IsLikeRatings(last) ||
        !(is_value(free[0]) || is_value(free[1])))
      return absl::OkStatus();
    choice_.user = chooser_.Take(is_value(free[0]) ? free[1] : free[0]);
    choice_.item = chooser_.Take(free[2]);
    return absl::OkStatus();
  }

  // The first columns are no sure ids if another could be one: the row's own id may come first.
  absl::Status CheckNoOtherIds() const {
    const std::vector<size_t> free = chooser_.Free();
    if (!choice_.user || !choice_.item ||
        std::ranges::none_of(free, [this](size_t column) { return MayBeIds(looks_[column]); }))
      return absl::OkStatus();
    const ColumnLook& user = looks_[*choice_.user];
    const bool are_odd = (user.count >= 20 && user.distinct == user.count) || IsFractional(user) ||
                         IsFractional(looks_[*choice_.item]);
    const bool is_the_value = WantsValue() && free.size() == 1 && looks_[free[0]].numbers;
    if (options_.needs_value() ? is_the_value || !are_odd || choice_.value
                               : is_the_value && !are_odd)
      return absl::OkStatus();
    return Doubt("it is not clear which are the user and the item", "--user and --item");
  }

  // Whether each item has just one of its values, as it has one category.
  bool GoesWithItem(size_t column) const {
    std::map<std::string_view, std::string_view> of_item;
    const size_t item = choice_.item.value_or(0);
    for (const Record& row : layout_.sample) {
      if (row.size() > std::max(column, item) &&
          of_item.emplace(row[item], row[column]).first->second != row[column])
        return false;
    }
    return 2 * of_item.size() < layout_.sample.size();
  }

  // Out of the usual order, or beside other columns, a number might be a category or a price.
  absl::Status ChooseValue() {
    const std::vector<size_t> free = chooser_.Free();
    std::vector<size_t> numeric = free;
    std::erase_if(numeric, [&](size_t column) {
      return !looks_[column].numbers && (looks_[column].count > 0 || free.size() > 1);
    });
    if (numeric.empty()) return absl::OkStatus();
    const ColumnLook& look = looks_[numeric[0]];
    const bool is_id = look.IsLikeIds() && (!options_.needs_value() || GoesWithItem(numeric[0]));
    const bool is_value =
        is_unusual_ ? IsLikeStars(look) : IsLikeRatings(look) || (free.size() == 1 && !is_id);
    if (numeric.size() > 1 || !is_value) return Doubt("it is not clear which is the value");
    choice_.value = chooser_.Take(numeric[0]);
    return absl::OkStatus();
  }

  ColumnChooser& chooser_;
  const TableLayout& layout_;
  const FileOptions& options_;
  Choice& choice_;
  std::vector<ColumnLook> looks_;
  bool is_unusual_ = false;  // A time splits the ids, or there are types of event.
};

}  // namespace

absl::Status ChooseByLook(ColumnChooser& chooser, const FileOptions& options, Choice& choice) {
  if (chooser.layout().sample.empty()) return Invalid("it has no rows");
  return LookChooser(chooser, options, choice).Choose();
}

}  // namespace oteg
