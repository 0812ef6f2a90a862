#include <algorithm>
#include <array>
#include <set>

#include "absl/strings/ascii.h"
#include "files/numbers.h"
#include "files/table_layout.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// The usual names for a column, between spaces. The second list counts only if none in the first
// fits.
struct Role {
  std::string_view flag;
  std::array<std::string_view, 2> names;
};

constexpr Role kUser = {
    "--user",
    {" i user userid uid ",
     " customer customerid visitor visitorid member memberid reviewerid username "}};
constexpr Role kItem = {"--item",
                        {" j item itemid iid movie movieid product productid ",
                         " book bookid isbn asin sku track trackid song songid artist artistid "
                         "video videoid article articleid businessid "}};
constexpr Role kValue = {
    "--value",
    {" value rating ",
     " ratings bookrating score stars overall y label target reward click clicked "}};
constexpr Role kTime = {
    "--time",
    {" timestamp ",
     " time ts date datetime unixtime eventtime createdat ratedat timehour unixreviewtime "}};
constexpr Role kContext = {"--context", {" k ", " context slice "}};

constexpr Role kBareId = {"--item", {" id ", " "}};
constexpr Role kTags = {"--tags",
                        {" tags tag genres genre categories category labels keywords ", " "}};
constexpr Role kHidden = {"", {" hidden ishidden ", " "}};
constexpr Role kExpiry = {"", {" expiretime expires expiresat expiry ", " "}};

// "User-ID" and "user_id" are both "userid".
std::string Folded(std::string_view name) {
  std::string folded;
  for (const char c : name) {
    if (absl::ascii_isalnum(c) || (c & 0x80) != 0) folded += absl::ascii_tolower(c);
  }
  return folded;
}

bool IsListed(std::string_view name, std::string_view list) {
  return list.find(' ' + Folded(name) + ' ') != std::string_view::npos;
}

class Chooser {
 public:
  explicit Chooser(const TableLayout& layout) : layout_(layout) {}

  // The column that a flag names, if it was given.
  absl::StatusOr<std::optional<size_t>> Named(const Role& role, const std::string& name) {
    if (name.empty()) return std::nullopt;
    std::vector<size_t> found = Matching([&](const std::string& each) { return each == name; });
    const int64_t number = ParseInteger(name).value_or(0);
    if (found.empty() && number >= 1 && number <= static_cast<int64_t>(layout_.width))
      found.push_back(number - 1);
    if (found.empty())
      found = Matching([&](const std::string& each) { return Folded(each) == Folded(name); });
    if (found.size() != 1) {
      return Invalid("{} {}: {}; {}", role.flag, Quoted(name),
                     found.empty() ? "there is no such column"
                                   : "several columns have that name, so give its number",
                     Listing());
    }
    // A time may also be the context.
    if (!taken_.insert(found[0]).second && role.flag != kContext.flag) {
      return Invalid("{} {}: another flag has that column", role.flag, Quoted(name));
    }
    return found[0];
  }

  // Fills `column`, if it is empty, with the one that has a usual name.
  absl::Status Usual(const Role& role, std::optional<size_t>& column) {
    for (const std::string_view list : role.names) {
      if (column) break;
      std::vector<size_t> found =
          Matching([&](const std::string& each) { return IsListed(each, list); });
      std::erase_if(found, [&](size_t each) { return taken_.contains(each); });
      if (found.size() > 1) {
        return Invalid("{} and {} could both be the {} column: choose one with {}",
                       Quoted(layout_.NameOf(found[0])), Quoted(layout_.NameOf(found[1])),
                       role.flag.substr(2), role.flag);
      }
      if (!found.empty()) Take(found[0], column);
    }
    return absl::OkStatus();
  }

  // Every column that has a usual name, and is not taken.
  std::vector<size_t> AllUsual(const Role& role) {
    std::vector<size_t> found =
        Matching([&](const std::string& each) { return IsListed(each, role.names[0]); });
    std::erase_if(found, [&](size_t each) { return !taken_.insert(each).second; });
    return found;
  }

  void Take(size_t position, std::optional<size_t>& column) {
    if (!column && taken_.insert(position).second) column = position;
  }

  // Whether the column holds dates, or numbers large enough to be Unix times.
  bool HoldsTimes(size_t column) const {
    const auto is_time = [&](const Record& row) {
      if (column >= row.size()) return false;
      if (IsNumber(row[column])) return ParseNumber(row[column], '.').value_or(0) >= 1e7;
      return ParseTime(row[column], {.order = OrderShownBy(row[column]) == DateOrder::kMonthFirst
                                                  ? DateOrder::kMonthFirst
                                                  : DateOrder::kDayFirst})
          .ok();
    };
    return 2 * static_cast<size_t>(std::ranges::count_if(layout_.sample, is_time)) >
           layout_.sample.size();
  }

  absl::Status Require(const Role& role, std::optional<size_t> column) const {
    if (column) return absl::OkStatus();
    return Invalid("it is not clear which is the {} column: choose it with {}; {}",
                   role.flag.substr(2), role.flag, Listing());
  }

 private:
  template <typename Test>
  std::vector<size_t> Matching(const Test& test) const {
    std::vector<size_t> found;
    for (size_t column = 0; column < layout_.header.size(); ++column) {
      if (test(layout_.header[column])) found.push_back(column);
    }
    return found;
  }

  std::string Listing() const {
    if (layout_.header.empty())
      return fmt::format("there is no header, so the columns are 1 to {}", layout_.width);
    std::string names;
    for (size_t column = 0; column < std::min<size_t>(layout_.width, 40); ++column) {
      names += (column == 0 ? "" : ", ") + Quoted(layout_.NameOf(column));
    }
    return "the columns are " + names;
  }

  const TableLayout& layout_;
  std::set<size_t> taken_;
};

}  // namespace

bool IsItemColumnName(std::string_view name, const FileOptions& options) {
  const auto is_given = [&](const std::string& each) {
    return !each.empty() && !ParseInteger(each) && Folded(each) == Folded(name);
  };
  const auto is_usual = [&](const Role& role) {
    return IsListed(name, role.names[0]) || IsListed(name, role.names[1]);
  };
  return is_given(options.item) || std::ranges::any_of(options.tags, is_given) ||
         std::ranges::any_of(std::array{kItem, kBareId, kTags, kHidden, kExpiry}, is_usual);
}

absl::StatusOr<ItemColumns> ChooseItemColumns(const TableLayout& layout,
                                              const FileOptions& options) {
  Chooser chooser(layout);
  ItemColumns columns;
  OTEG_ASSIGN_OR_RETURN(std::optional<size_t> item, chooser.Named(kItem, options.item));
  for (const std::string& name : options.tags) {
    OTEG_ASSIGN_OR_RETURN(const std::optional<size_t> column, chooser.Named(kTags, name));
    if (column) columns.tags.push_back(*column);
  }
  OTEG_RETURN_IF_ERROR(chooser.Usual(kItem, item));
  OTEG_RETURN_IF_ERROR(chooser.Usual(kBareId, item));
  OTEG_RETURN_IF_ERROR(chooser.Require(kItem, item));
  columns.item = item.value_or(0);
  if (columns.tags.empty()) columns.tags = chooser.AllUsual(kTags);
  for (const auto& [role, column] :
       {std::pair(kHidden, &columns.hidden), {kExpiry, &columns.expire_time}}) {
    const std::vector<size_t> found = chooser.AllUsual(role);
    if (found.size() > 1) {
      return Invalid("{} and {} mean the same: remove one", Quoted(layout.NameOf(found[0])),
                     Quoted(layout.NameOf(found[1])));
    }
    if (!found.empty()) *column = found[0];
  }
  if (columns.tags.empty() && !columns.hidden && !columns.expire_time)
    return chooser.Require(kTags, {});
  return columns;
}

bool IsColumnName(std::string_view name, const FileOptions& options) {
  for (const Role& role : {kUser, kItem, kValue, kTime, kContext}) {
    if (IsListed(name, role.names[0]) || IsListed(name, role.names[1])) return true;
  }
  std::vector<std::string> given = options.context;
  given.insert(given.end(), {options.user, options.item, options.time, options.value});
  return std::ranges::any_of(given, [&](const std::string& each) {
    return !each.empty() && !ParseInteger(each) && Folded(each) == Folded(name);
  });
}

absl::StatusOr<Columns> ChooseColumns(const TableLayout& layout, const FileOptions& options) {
  Chooser chooser(layout);
  Columns columns;
  const bool needs_value = options.value_column == ValueColumn::kRequired;
  const bool ignores_value = options.value_column == ValueColumn::kIgnored;
  OTEG_ASSIGN_OR_RETURN(std::optional<size_t> user, chooser.Named(kUser, options.user));
  OTEG_ASSIGN_OR_RETURN(std::optional<size_t> item, chooser.Named(kItem, options.item));
  OTEG_ASSIGN_OR_RETURN(std::optional<size_t> value, chooser.Named(kValue, options.value));
  OTEG_ASSIGN_OR_RETURN(columns.time, chooser.Named(kTime, options.time));
  for (const std::string& name : options.context) {
    OTEG_ASSIGN_OR_RETURN(const std::optional<size_t> column, chooser.Named(kContext, name));
    if (column) columns.context.push_back(*column);
  }
  std::optional<size_t> context;
  OTEG_RETURN_IF_ERROR(chooser.Usual(kUser, user));
  OTEG_RETURN_IF_ERROR(chooser.Usual(kItem, item));
  if (!ignores_value) OTEG_RETURN_IF_ERROR(chooser.Usual(kValue, value));
  if (columns.context.empty()) OTEG_RETURN_IF_ERROR(chooser.Usual(kContext, context));
  // Most files need no time, and one that does is told of the flag.
  chooser.Usual(kTime, columns.time).IgnoreError();

  // With no header: user, item, then a value and perhaps a time, or a slice and a value. Clicks
  // may have just a time, or nothing more.
  if (layout.header.empty()) {
    chooser.Take(0, user);
    chooser.Take(1, item);
    const bool may_have_time = layout.width == 4 || (layout.width == 3 && !needs_value);
    for (size_t column = 2; may_have_time && column < layout.width; ++column) {
      if (chooser.HoldsTimes(column)) chooser.Take(column, columns.time);
    }
    if (layout.width == 3 || (layout.width == 4 && (columns.time || !columns.context.empty()))) {
      for (size_t column = 2; column < layout.width; ++column) chooser.Take(column, value);
    }
    if (layout.width == 4 && value == 3U && columns.context.empty()) chooser.Take(2, context);
  }
  OTEG_RETURN_IF_ERROR(chooser.Require(kUser, user));
  OTEG_RETURN_IF_ERROR(chooser.Require(kItem, item));
  // In a wide file with no header, one of the other columns may well be a value.
  const bool in_doubt = layout.header.empty() && layout.width > 3 && !ignores_value;
  if (needs_value || in_doubt) {
    OTEG_RETURN_IF_ERROR(Prefixed(needs_value ? "" : "unless --clicks says that there is none, ",
                                  chooser.Require(kValue, value)));
  }
  columns.user = *user;
  columns.item = *item;
  if (!ignores_value) columns.value = value;
  if (context) columns.context = {*context};
  columns.ids_are_indices =
      Folded(layout.NameOf(*user)) == "i" && Folded(layout.NameOf(*item)) == "j";
  columns.context_is_index =
      columns.context.size() == 1 && Folded(layout.NameOf(columns.context[0])) == "k";
  return columns;
}

}  // namespace oteg
