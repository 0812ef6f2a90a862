#include "files/columns.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "files/column_chooser.h"
#include "files/column_look.h"
#include "files/numbers.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

absl::Status ChooseByFlags(ColumnChooser& chooser, const FileOptions& options, Choice& choice) {
  OTEG_ASSIGN_OR_RETURN(choice.item, chooser.Named(kItemRole, options.item));
  OTEG_ASSIGN_OR_RETURN(choice.value, chooser.Named(kValueRole, options.value));
  OTEG_ASSIGN_OR_RETURN(choice.event, chooser.Named(kEventRole, options.event));
  OTEG_ASSIGN_OR_RETURN(choice.time, chooser.OneOrSeveral(kTimeRole, options.time));
  OTEG_ASSIGN_OR_RETURN(choice.context, chooser.AllNamed(kContextRole, options.context));
  return absl::OkStatus();
}

// A date and a time of day, a date and an hour, or a year, a month, a day and so on.
std::vector<size_t> PartsOfTime(const ColumnChooser& chooser) {
  std::vector<size_t> parts;
  const auto add = [&](std::string_view names, auto fits) {
    for (const size_t column : chooser.Listed(names)) {
      if (!fits(ColumnLook(chooser.layout().ValuesOf(column)))) continue;
      parts.push_back(column);
      return true;
    }
    return false;
  };
  const auto within = [](double low, double high) {
    return [=](const ColumnLook& look) { return look.integers && look.IsWithin(low, high); };
  };
  const auto is_day = [](const ColumnLook& look) {
    return (look.dates && !look.times_of_day) || (look.stamps && look.most < 1e8);
  };
  const bool has_day = add(" date day eventdate orderdate dt ", is_day) ||
                       (add(" year ", within(1900, 2200)) && add(" month ", within(1, 12)) &&
                        add(" day ", within(1, 31)));
  if (!has_day) return {};
  constexpr std::string_view kTimeOfDay = " time timeofday eventtime ordertime hour hr hourofday ";
  if (add(kTimeOfDay, [](const ColumnLook& look) { return look.times_of_day && !look.dates; }))
    return parts;
  if (add(kTimeOfDay, within(0, 24))) add(" minute min ", within(0, 59));
  return parts.size() > 1 ? parts : std::vector<size_t>();
}

// Most files need no time, and one that does is told of the flag.
void ChooseTime(ColumnChooser& chooser, Choice& choice) {
  std::vector<size_t> parts = PartsOfTime(chooser);
  std::optional<size_t> whole;
  for (const size_t part : parts) chooser.Take(part);
  chooser.Usual(kTimeRole, whole).IgnoreError();
  // Where the model has a context column, it goes on using that.
  if (parts.size() > 2 && !choice.context.empty()) parts.clear();
  choice.time = whole ? std::vector{*whole} : parts;
}

// Failing a usual name: the one column that holds dates, or of several, the one that says when the
// row was made. A birthday or a release date is the same for each row of its user or item.
void ChooseTimeByLook(ColumnChooser& chooser, Choice& choice) {
  const TableLayout& layout = chooser.layout();
  std::vector<size_t> found = chooser.Free();
  std::erase_if(found, [&](size_t column) {
    const std::string name = layout.NameOf(column);
    const ColumnLook look(layout.ValuesOf(column));
    const bool is_named = HasWordOf(name, " time date ts ") || name.ends_with("_at");
    return !(look.dates || (look.stamps && is_named)) ||
           HasWordOf(name, " birth dob release publish expir regist signup join first ");
  });
  if (found.size() > 1) {
    std::erase_if(found, [&](size_t column) {
      return !HasWordOf(layout.NameOf(column), " creat order purchase invoice event occur ");
    });
  }
  if (found.size() == 1) choice.time = {chooser.Take(found[0])};
}

// Without its value, a log of what was shown would be learnt as all clicks.
absl::Status CheckNoOutcome(const ColumnChooser& chooser) {
  for (const size_t column : chooser.Free()) {
    const std::string name = chooser.layout().NameOf(column);
    const Fields values = chooser.layout().ValuesOf(column);
    const auto zeros = std::ranges::count(values, std::optional(false), ParseFlag);
    if (zeros == 0 ||
        std::ranges::count(values, std::optional(true), ParseFlag) + zeros < std::ssize(values) ||
        !HasWordOf(name,
                   " click engag interact purchas bought conver like watch viewed played opened "
                   "accept respon outcome positive success "))
      continue;
    return Invalid(
        "{} has flags, which may say whether each item was taken: if so, give --value {}; if every "
        "row is a click, give --clicks",
        Quoted(name), Printable(name));
  }
  return absl::OkStatus();
}

// Many logs have a request id that several rows share, which is no event's own.
absl::StatusOr<std::optional<size_t>> ChooseRequestId(ColumnChooser& chooser,
                                                      const FileOptions& options, size_t item) {
  if (options.request_id == "none") return std::nullopt;
  if (!options.request_id.empty()) return chooser.Named(kRequestIdRole, options.request_id);
  const std::vector<size_t> found = chooser.Listed(kRequestIdRole.names[0]);
  if (found.size() != 1) return std::nullopt;
  std::map<std::string_view, const Record*> rows;
  for (const Record& row : chooser.layout().sample) {
    if (row.size() <= std::max(found[0], item) || IsMissing(row[found[0]])) continue;
    if (*rows.emplace(row[found[0]], &row).first->second != row) return std::nullopt;
  }
  return chooser.Take(found[0]);
}

absl::Status ChooseByNames(ColumnChooser& chooser, const FileOptions& options, Choice& choice) {
  OTEG_RETURN_IF_ERROR(chooser.Usual(kUserRole, choice.user));
  OTEG_RETURN_IF_ERROR(chooser.Usual(kItemRole, choice.item));
  chooser.Reach("");
  OTEG_RETURN_IF_ERROR(chooser.Usual(kItemRole, choice.item));
  const std::string_view list =
      choice.item ? ListNameOf(chooser.layout().header[*choice.item]) : "";
  chooser.Reach(list.empty() ? "[" : list);
  if (options.value_column != ValueColumn::kIgnored && options.weights.empty())
    OTEG_RETURN_IF_ERROR(chooser.Usual(kValueRole, choice.value));
  if (options.needs_value()) OTEG_RETURN_IF_ERROR(chooser.Usual(kEventValueRole, choice.value));
  if (std::optional<size_t> context; choice.context.empty()) {
    OTEG_RETURN_IF_ERROR(chooser.Usual(kContextRole, context));
    if (context) choice.context = {*context};
  }
  if (choice.time.empty()) ChooseTime(chooser, choice);
  if (choice.time.empty()) ChooseTimeByLook(chooser, choice);
  return absl::OkStatus();
}

// By its name, or else the one that holds types of event that have weights.
absl::Status ChooseEvent(ColumnChooser& chooser, const FileOptions& options, Choice& choice) {
  OTEG_RETURN_IF_ERROR(chooser.Usual(kEventRole, choice.event));
  const auto has_weight = [&](std::string_view type) {
    return options.weights.contains(absl::AsciiStrToLower(std::string(type)));
  };
  std::vector<size_t> found = chooser.Free();
  std::erase_if(found, [&](size_t column) {
    return std::ranges::none_of(chooser.layout().ValuesOf(column), has_weight);
  });
  if (!choice.event && found.size() == 1) choice.event = chooser.Take(found[0]);
  return chooser.Require(kEventRole, choice.event);
}

}  // namespace

absl::StatusOr<Columns> ChooseColumns(const TableLayout& layout, const FileOptions& options) {
  ColumnChooser chooser(layout);
  Choice choice;
  OTEG_ASSIGN_OR_RETURN(std::vector<size_t> users, chooser.OneOrSeveral(kUserRole, options.user));
  if (!users.empty()) choice.user = users[0];
  OTEG_RETURN_IF_ERROR(ChooseByFlags(chooser, options, choice));
  OTEG_ASSIGN_OR_RETURN(std::vector<size_t> tags, chooser.AllNamed(kTagsRole, options.tags));
  if (!options.weights.empty()) OTEG_RETURN_IF_ERROR(ChooseEvent(chooser, options, choice));
  OTEG_RETURN_IF_ERROR(
      (layout.header.empty() ? ChooseByLook : ChooseByNames)(chooser, options, choice));
  OTEG_RETURN_IF_ERROR(chooser.Require(kUserRole, choice.user));
  OTEG_RETURN_IF_ERROR(chooser.Require(kItemRole, choice.item));
  if (options.needs_value() && !choice.value) {
    return Invalid("{}. For a log of clicks, which has no value, give the model --loss ranking",
                   MessageOf(chooser.Require(kValueRole, {})));
  }
  // A log need not have types, so a doubt about them is no error.
  if (!options.needs_value()) chooser.Usual(kEventRole, choice.event).IgnoreError();
  Columns columns = {
      choice.user.value_or(0), choice.item.value_or(0), choice.value, choice.event, choice.time,
      choice.context,          std::move(tags)};
  if (options.value_column == ValueColumn::kIgnored) columns.value.reset();
  if (options.value_column == ValueColumn::kOptional && !choice.value && options.weights.empty())
    OTEG_RETURN_IF_ERROR(CheckNoOutcome(chooser));
  if (!users.empty()) columns.other_users.assign(users.begin() + 1, users.end());
  if (const std::vector<size_t> guests = chooser.Listed(kGuestNames); !guests.empty())
    columns.guest = guests[0];
  OTEG_ASSIGN_OR_RETURN(columns.request_id, ChooseRequestId(chooser, options, columns.item));
  columns.shares_request_ids = !columns.request_id && options.request_id.empty() &&
                               chooser.Listed(kRequestIdRole.names[0]).size() == 1;
  if (const std::vector<size_t> found = chooser.Listed(" quantity qty units "); !found.empty())
    columns.quantity = found[0];
  columns.ids_are_indices =
      Folded(layout.NameOf(columns.user)) == "i" && Folded(layout.NameOf(columns.item)) == "j";
  columns.context_is_index =
      columns.context.size() == 1 && Folded(layout.NameOf(columns.context[0])) == "k";
  return columns;
}

absl::StatusOr<ItemColumns> ChooseItemColumns(const TableLayout& layout,
                                              const FileOptions& options) {
  ColumnChooser chooser(layout);
  ItemColumns columns;
  OTEG_ASSIGN_OR_RETURN(std::optional<size_t> item, chooser.Named(kItemRole, options.item));
  OTEG_ASSIGN_OR_RETURN(columns.tags, chooser.AllNamed(kTagsRole, options.tags));
  OTEG_ASSIGN_OR_RETURN(columns.title, chooser.Named(kTitleRole, options.title));
  OTEG_ASSIGN_OR_RETURN(columns.numbers, chooser.AllNamed(kNumbersRole, options.numbers));
  OTEG_ASSIGN_OR_RETURN(columns.labels, chooser.AllNamed(kLabelsRole, options.labels));
  OTEG_RETURN_IF_ERROR(chooser.Usual(kItemRole, item));
  OTEG_RETURN_IF_ERROR(chooser.Usual(kBareIdRole, item));
  OTEG_RETURN_IF_ERROR(chooser.Require(kItemRole, item));
  columns.item = item.value_or(0);
  if (columns.tags.empty()) columns.tags = chooser.AllUsual(kTagsRole);
  // RecBole's name for genres.
  if (const auto found = std::ranges::find(layout.header, "class:token_seq");
      columns.tags.empty() && found != layout.header.end())
    columns.tags = {static_cast<size_t>(found - layout.header.begin())};
  for (const auto& [role, column] :
       {std::pair(kHiddenRole, &columns.hidden), {kExpiryRole, &columns.expire_time}}) {
    const std::vector<size_t> found = chooser.AllUsual(role);
    if (found.size() > 1) {
      return Invalid("{} and {} mean the same: remove one", Quoted(layout.NameOf(found[0])),
                     Quoted(layout.NameOf(found[1])));
    }
    if (!found.empty()) *column = found[0];
  }
  if (!columns.expire_time) chooser.Usual(kExpiryRole, columns.expire_time).IgnoreError();
  columns.available = chooser.AllUsual(kAvailableRole);
  chooser.Usual(kTitleRole, columns.title).IgnoreError();
  if (options.numbers.empty()) columns.numbers = chooser.AllUsual(kNumbersRole);
  if (columns.tags.empty() && !columns.hidden && !columns.expire_time && !columns.title &&
      columns.numbers.empty() && columns.labels.empty() && columns.available.empty())
    return chooser.Require(kTagsRole, {});
  return columns;
}

}  // namespace oteg
