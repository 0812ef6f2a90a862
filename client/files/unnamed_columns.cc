// Columns with no names: a time wherever it is, then the user and the item in that order, then a
// value. Where the values leave a doubt, a flag must settle it.
#include <algorithm>
#include <map>

#include "files/column_chooser.h"
#include "files/column_look.h"
#include "oteg/status.h"

namespace oteg {
namespace {

constexpr size_t kMostColumns = 200;

bool IsLikeRatings(const ColumnLook& look) { return look.IsWithin(-10, 10); }
bool IsFractional(const ColumnLook& look) { return look.all_numbers && !look.integers; }

class LookChooser {
 public:
  LookChooser(ColumnChooser& chooser, const FileOptions& options, Choice& choice)
      : chooser_(chooser), layout_(chooser.layout()), options_(options), choice_(choice) {
    for (size_t column = 0; column < layout_.width; ++column)
      looks_.emplace_back(column < kMostColumns ? layout_.ValuesOf(column) : Fields());
  }

  absl::Status Choose() {
    SkipIndex();
    if (layout_.is_tensor) return ChooseForTensor();
    if (choice_.time.empty()) OTEG_RETURN_IF_ERROR(ChooseTime());
    OTEG_RETURN_IF_ERROR(SetAside());
    const bool guesses_ids = IdsWanted() == 2;
    OTEG_RETURN_IF_ERROR(ChooseIds());
    if (guesses_ids) OTEG_RETURN_IF_ERROR(CheckNoOtherIds());
    if (!choice_.value && options_.weights.empty() &&
        options_.value_column != ValueColumn::kIgnored)
      return ChooseValue();
    if (layout_.width == 4 && choice_.value == 3U && choice_.context.empty() &&
        chooser_.Free() == std::vector<size_t>{2})
      choice_.context = {chooser_.Take(2)};
    return absl::OkStatus();
  }

 private:
  size_t IdsWanted() const { return (choice_.user ? 0 : 1) + (choice_.item ? 0 : 1); }
  size_t Wanted() const { return IdsWanted() + (options_.needs_value() && !choice_.value ? 1 : 0); }

  absl::Status Doubt(const std::string& what, std::string_view flags) const {
    std::string_view hint;
    if (options_.value_column != ValueColumn::kIgnored) {
      hint = options_.needs_value() ? "; for a log of clicks, give the model --loss ranking"
                                    : "; if there is no value, give --clicks";
    }
    return Invalid("{}: choose the columns with {}{}; {}", what, flags, hint, chooser_.Listing());
  }

  void SkipIndex() {
    const auto is_time = [](const ColumnLook& look) { return look.dates || look.stamps; };
    const bool leaves_enough =
        std::ssize(looks_) - std::ranges::count_if(looks_, is_time) >
        (options_.needs_value() ||
                 std::ranges::any_of(looks_.begin() + 1, looks_.end(), IsLikeRatings)
             ? 3
             : 2);
    if (layout_.has_index || (leaves_enough && looks_[0].counts_rows && looks_[0].count >= 10 &&
                              options_.value.empty() && options_.context.empty()))
      chooser_.Take(0);
  }

  absl::Status ChooseForTensor() {
    const std::vector<size_t> free = chooser_.Free();
    if (!choice_.value && !free.empty()) choice_.value = chooser_.Take(free.back());
    TakeFirst(choice_.user);
    TakeFirst(choice_.item);
    if (choice_.context.empty()) choice_.context = chooser_.Free();
    return absl::OkStatus();
  }

  void TakeFirst(std::optional<size_t>& column) {
    const std::vector<size_t> free = chooser_.Free();
    if (!column && !free.empty()) column = chooser_.Take(free[0]);
  }

  // The surest: dates, then Unix times after the ids, then any large numbers there if a column can
  // be spared, then Unix times in the place of an id.
  std::optional<size_t> FindTime(const std::vector<size_t>& free) const {
    const bool can_spare = free.size() > Wanted();
    std::optional<size_t> found;
    int surest = 0;
    for (size_t at = 0; at < free.size(); ++at) {
      const ColumnLook& look = looks_[free[at]];
      int sureness = look.stamps && look.IsVaried() && look.count >= 5 ? 1 : 0;
      if (at >= IdsWanted() && can_spare && layout_.width <= 4 && look.numbers &&
          look.most >= 1e7 && (look.least >= 1e7 || look.least <= 0))
        sureness = 2;
      if (at >= IdsWanted() && look.stamps) sureness = 3;
      if (look.dates) sureness = at >= IdsWanted() ? 5 : 4;
      if (sureness <= surest) continue;
      surest = sureness;
      found = at;
    }
    // Large numbers may be ids, if Unix times come before them.
    for (size_t at = 0; surest == 2 && at < IdsWanted(); ++at) {
      if (looks_[free[at]].stamps && looks_[free[at]].IsVaried()) return at;
    }
    return found;
  }

  absl::Status ChooseTime() {
    const std::vector<size_t> free = chooser_.Free();
    const std::optional<size_t> at = FindTime(free);
    if (!at) return absl::OkStatus();
    const size_t column = free[*at];
    const bool is_day =
        looks_[column].dates ? !looks_[column].times_of_day : looks_[column].most < 1e8;
    const bool has_second_part = is_day && *at + 1 < free.size() && free[*at + 1] == column + 1 &&
                                 looks_[column + 1].times_of_day && !looks_[column + 1].dates;
    const bool can_spare = free.size() - (has_second_part ? 2 : 1) >= Wanted();
    // The days of a series may well be its rows or its columns.
    if (*at < IdsWanted() && is_day && !has_second_part &&
        (can_spare ? choice_.value.has_value() : !looks_[free.back()].IsLikeIds()))
      return absl::OkStatus();
    if (!can_spare) {
      return Doubt(fmt::format("column {} holds times, which leaves too few others", column + 1),
                   "--user, --item and --value");
    }
    choice_.time = {chooser_.Take(column)};
    if (has_second_part) choice_.time.push_back(chooser_.Take(column + 1));
    time_splits_ids_ = *at > 0 && *at < IdsWanted();
    return absl::OkStatus();
  }

  // Types of event and times of day are neither ids nor values.
  absl::Status SetAside() {
    for (const size_t column : chooser_.Free()) {
      const ColumnLook& look = looks_[column];
      const bool is_context = choice_.value && IdsWanted() < chooser_.Free().size() && column == 2;
      if (is_context || !(look.event_types || (look.times_of_day && !look.dates))) continue;
      if (chooser_.Free().size() <= Wanted()) {
        return Doubt(
            fmt::format("column {} is no id and no value, which leaves too few", column + 1),
            "--user, --item and --value");
      }
      chooser_.Take(column);
      has_event_types_ |= look.event_types;
    }
    return absl::OkStatus();
  }

  absl::Status ChooseIds() {
    const std::vector<size_t> free = chooser_.Free();
    if (IdsWanted() == 2 && !choice_.value && free.size() == 3) {
      const ColumnLook& second = looks_[free[1]];
      const ColumnLook& third = looks_[free[2]];
      if (second.IsWithin(1, 5) && second.integers && second.distinct > 2 && third.IsLikeIds() &&
          2 * third.distinct < third.count)
        return Doubt("the item and the value may be either way round", "--item and --value");
      // A value may come before an id.
      for (const size_t column : {free[0], free[1]}) {
        const bool last_is_id =
            third.count > 0 && !IsFractional(third) && !IsLikeRatings(third) &&
            (IsFractional(looks_[column]) ||
             (column == free[1] && !third.numbers && options_.needs_value() && third.distinct > 5));
        if (!IsLikeRatings(looks_[column]) || !last_is_id) continue;
        choice_.user = chooser_.Take(column == free[0] ? free[1] : free[0]);
        choice_.item = chooser_.Take(free[2]);
        break;
      }
    }
    TakeFirst(choice_.user);
    TakeFirst(choice_.item);
    return absl::OkStatus();
  }

  // The first columns are no sure ids if another could be one: the row's own id may come first.
  absl::Status CheckNoOtherIds() const {
    if (!choice_.user || !choice_.item) return absl::OkStatus();
    const std::vector<size_t> free = chooser_.Free();
    const ColumnLook& user = looks_[*choice_.user];
    const auto may_be_id = [&](size_t column) {
      const ColumnLook& look = looks_[column];
      return look.distinct > 1 && !IsLikeRatings(look) && !IsFractional(look) && !look.has_blanks;
    };
    const bool takes_value =
        options_.value_column != ValueColumn::kIgnored && options_.weights.empty();
    const bool only_value_is_left =
        takes_value && !choice_.value && free.size() == 1 && looks_[free[0]].numbers;
    const bool is_odd = (user.count >= 20 && user.distinct == user.count) || IsFractional(user) ||
                        IsFractional(looks_[*choice_.item]);
    if (std::ranges::none_of(free, may_be_id) ||
        (options_.needs_value() ? only_value_is_left || !is_odd || choice_.value
                                : only_value_is_left && !is_odd))
      return absl::OkStatus();
    return Doubt("it is not clear which are the user and the item", "--user and --item");
  }

  // Whether it looks like an id, and each item has just one.
  bool IsCategory(size_t column) const {
    std::map<std::string_view, std::string_view> of_item;
    for (const Record& row : layout_.sample) {
      if (row.size() <= std::max(column, choice_.item.value_or(0))) continue;
      if (of_item.emplace(row[choice_.item.value_or(0)], row[column]).first->second != row[column])
        return false;
    }
    return looks_[column].IsLikeIds() && 2 * of_item.size() < layout_.sample.size();
  }

  absl::Status ChooseValue() {
    const std::vector<size_t> free = chooser_.Free();
    std::vector<size_t> numeric = free;
    std::erase_if(numeric, [&](size_t column) {
      return !looks_[column].numbers && (looks_[column].count > 0 || free.size() > 1);
    });
    if (numeric.empty()) return absl::OkStatus();
    // Out of the usual order, or beside other columns, it might be a category or a price.
    const ColumnLook& look = looks_[numeric[0]];
    const bool is_alone = !time_splits_ids_ && !has_event_types_ && free.size() == 1;
    const bool is_plain =
        is_alone && (options_.needs_value() ? !IsCategory(numeric[0]) : !look.IsLikeIds());
    const bool is_rating = time_splits_ids_ || has_event_types_
                               ? look.IsWithin(0.5, 5) && look.distinct > 2
                               : IsLikeRatings(look);
    if (numeric.size() > 1 || !(is_plain || is_rating))
      return Doubt("it is not clear which is the value", "--user, --item and --value");
    choice_.value = chooser_.Take(numeric[0]);
    return absl::OkStatus();
  }

  ColumnChooser& chooser_;
  const TableLayout& layout_;
  const FileOptions& options_;
  Choice& choice_;
  std::vector<ColumnLook> looks_;
  bool time_splits_ids_ = false;
  bool has_event_types_ = false;
};

}  // namespace

absl::Status ChooseByLook(ColumnChooser& chooser, const FileOptions& options, Choice& choice) {
  if (chooser.layout().sample.empty()) return Invalid("it has no rows");
  return LookChooser(chooser, options, choice).Choose();
}

}  // namespace oteg
