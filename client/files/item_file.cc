#include "files/item_file.h"

#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "files/column_names.h"
#include "files/columns.h"
#include "files/ids.h"
#include "files/numbers.h"
#include "files/tag_columns.h"
#include "files/whole_table.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

absl::StatusOr<bool> ParseHidden(std::string_view text) {
  if (Trimmed(text).empty()) return false;
  if (const std::optional<bool> flag = ParseFlag(Trimmed(text))) return *flag;
  return Invalid("hidden = {}: must be true, false, yes, no, 1, 0 or empty", Quoted(text));
}

// As product feeds and shops' exports say it, or a count. Nothing if it is none of those.
std::optional<bool> ParseAvailability(std::string_view text) {
  if (IsMissing(text)) return true;
  if (const std::optional<double> count = ParseNumber(text, '.')) return *count > 0;
  if (HasWordOf(text, " outofstock soldout unavailable notavailable notinstock discontinued "))
    return false;
  if (HasWordOf(text, " stock availab order presale online ")) return true;
  return ParseFlag(text);
}

// A description may be longer than a title can be.
std::string_view StartOfTitle(std::string_view text) {
  size_t size = std::min(text.size(), kMaxTitleBytes);
  while (size < text.size() && size > 0 && (text[size] & 0xC0) == 0x80) --size;
  return text.substr(0, size);
}

// "$4.50", "4,50 €" and "4.50 USD" without their currencies.
std::string_view WithoutCurrency(std::string_view text) {
  const size_t first = text.find_first_of("0123456789-+.,");
  const size_t last = text.find_last_of("0123456789");
  if (last == text.npos) return text;
  const auto is_currency = [](std::string_view part) {
    part = Trimmed(part);
    return (part.size() == 3 && std::ranges::all_of(part, absl::ascii_isupper)) ||
           part.ends_with('$') || std::ranges::none_of(part, absl::ascii_isascii);
  };
  return is_currency(text.substr(0, first)) && is_currency(text.substr(last + 1))
             ? text.substr(first, last + 1 - first)
             : text;
}

// Gathers rows into items.
class Collector {
 public:
  Collector(const FileOptions& options, const ModelConfig& config, const TableLayout& layout,
            const ItemColumns& columns, TimeFormat format, const Note& note)
      : options_(options),
        config_(config),
        layout_(layout),
        columns_(columns),
        ids_("item", layout, columns.item, options, note),
        tags_(layout, columns.tags, options, false, note),
        labels_(layout, columns.labels, options, false, note),
        format_(std::move(format)),
        note_(note) {}

  absl::Status Add(const Fields& fields) {
    if (IsTotals(fields)) {
      note_("a row of totals is passed over");
      return absl::OkStatus();
    }
    OTEG_ASSIGN_OR_RETURN(Item row, ItemIn(fields));
    const auto [place, is_new] = places_.try_emplace(row.id, items_.size());
    Item& item = is_new ? items_.emplace_back(row) : items_[place->second];
    // Of an item's variants, one that is for sale is enough.
    if (!columns_.available.empty()) row.hidden = item.hidden = item.hidden && row.hidden;
    if (item.hidden != row.hidden || item.expire_time != row.expire_time) {
      return Invalid("item {} is hidden, or expires, otherwise in an earlier row",
                     Quoted(TextOf(row.id)));
    }
    absl::Status added = tags_.Add(fields, kMaxTags, item.tags);
    added.Update(labels_.Add(fields, kMaxTags, item.labels));
    if (!added.ok()) return Prefixed(fmt::format("item {} ", Quoted(TextOf(item.id))), added);
    if (columns_.title && !IsMissing(Trimmed(fields[*columns_.title])))
      item.title = StartOfTitle(Trimmed(fields[*columns_.title]));
    for (const size_t column : columns_.numbers)
      OTEG_RETURN_IF_ERROR(AddNumber(column, Trimmed(fields[column]), item));
    return absl::OkStatus();
  }

  std::vector<Item> Take() { return std::move(items_); }

 private:
  // A spreadsheet's last row: a label where the id should be, and nothing else but sums.
  bool IsTotals(const Fields& fields) const {
    const auto is_blank = [&](size_t column) { return Trimmed(fields[column]).empty(); };
    return IsListed(fields[columns_.item], " total totals grandtotal sum ") &&
           !std::ranges::all_of(columns_.numbers, is_blank) &&
           std::ranges::all_of(columns_.tags, is_blank) &&
           (!columns_.title || is_blank(*columns_.title));
  }

  // But for its tags, title and numbers.
  absl::StatusOr<Item> ItemIn(const Fields& fields) {
    Item item;
    std::string_view id = fields[columns_.item];
    OTEG_RETURN_IF_ERROR(ids_.Clean(id));
    OTEG_RETURN_IF_ERROR(SetIdWithin(config_.ids, config_.n, "item", id, item.id));
    if (columns_.hidden) {
      OTEG_ASSIGN_OR_RETURN(item.hidden, ParseHidden(fields[*columns_.hidden]));
    }
    for (const size_t column : columns_.available) {
      const std::optional<bool> available = ParseAvailability(Trimmed(fields[column]));
      item.hidden |= available == false;
      if (available || std::exchange(has_noted_availability_, true)) continue;
      note_(fmt::format("{} = {}: is no known word, so any such item is taken to be for sale",
                        Printable(layout_.NameOf(column)), Quoted(fields[column])));
    }
    const std::string_view expiry =
        columns_.expire_time ? Trimmed(fields[*columns_.expire_time]) : "";
    if (IsMissing(expiry)) return item;
    if (format_.order == DateOrder::kUnknown) format_.order = OrderShownBy(expiry);
    OTEG_ASSIGN_OR_RETURN(item.expire_time, ParseExpiry(expiry, config_, format_));
    return item;
  }

  // A number that cannot be read is left out, with a note, unless its column was asked for.
  absl::Status AddNumber(size_t column, std::string_view text, Item& item) {
    if (IsMissing(text)) return absl::OkStatus();
    const std::string name = absl::AsciiStrToLower(layout_.NameOf(column));
    const std::optional<double> number = ParseAmount(text, column);
    if (number && std::abs(*number) <= kMaxMagnitude) {
      item.numbers[name] = *number;
      return absl::OkStatus();
    }
    const std::string problem = fmt::format(
        "{} = {}: is no number, or needs --decimal to say which mark is the decimal one",
        Printable(name), Quoted(text));
    if (!options_.numbers.empty()) return Invalid("{}", problem);
    if (!std::exchange(has_noted_number_, true)) note_(problem + "; any such is left out");
    return absl::OkStatus();
  }

  // As ParseNumber, with any currency around it. The column shows which mark is the decimal one.
  std::optional<double> ParseAmount(std::string_view text, size_t column) {
    const auto [known, is_new] = marks_.try_emplace(column, options_.decimal_mark);
    char& mark = known->second;
    for (const std::string_view sampled : is_new ? layout_.ValuesOf(column) : Fields()) {
      if (mark == 0) mark = MarkShownBy(WithoutCurrency(sampled)).value_or(0);
    }
    text = WithoutCurrency(text);
    if (mark == 0) mark = MarkShownBy(text).value_or(0);
    const bool in_doubt = text.find_first_of(layout_.delimiter == ";" ? ",." : ",") != text.npos;
    return mark == 0 && in_doubt ? std::nullopt : ParseNumber(text, mark == ',' ? ',' : '.');
  }

  const FileOptions& options_;
  const ModelConfig& config_;
  const TableLayout& layout_;
  const ItemColumns& columns_;
  IdColumn ids_;
  TagColumns tags_;
  TagColumns labels_;
  TimeFormat format_;
  const Note& note_;
  std::map<size_t, char> marks_;  // Of each column of numbers; zero until one has shown it.
  bool has_noted_number_ = false;
  bool has_noted_availability_ = false;
  std::vector<Item> items_;
  absl::flat_hash_map<Id, size_t> places_;
};

absl::StatusOr<TimeFormat> FormatOfExpiry(const TableLayout& layout, const ItemColumns& columns,
                                          const FileOptions& options) {
  TimeFormat format = {options.date_order, options.time_unit};
  OTEG_ASSIGN_OR_RETURN(format.pattern, PatternOf(options.time_format));
  if (!columns.expire_time || !format.pattern.empty() || format.unit != TimeUnit::kBySize)
    return format;
  const Fields times = layout.ValuesOf(*columns.expire_time);
  const auto is_either = [](std::string_view text) {
    return text.size() == 10 && IsCompactDate(text);
  };
  if (times.empty() || !std::ranges::all_of(times, is_either)) return format;
  return Invalid(
      "expiry = {}: may be YYYYMMDDHH or a Unix time: give --time-format YYYYMMDDHH or --time-unit "
      "s",
      Quoted(times[0]));
}

void Describe(Table& rows, const ItemColumns& columns) {
  Table::Roles roles = {{"item", {columns.item}}, {"tags", columns.tags}};
  if (columns.hidden) roles.push_back({"hidden", {*columns.hidden}});
  roles.push_back({"for sale", columns.available});
  if (columns.expire_time) roles.push_back({"expiry", {*columns.expire_time}});
  if (columns.title) roles.push_back({"title", {*columns.title}});
  roles.push_back({"numbers", columns.numbers});
  roles.push_back({"labels", columns.labels});
  rows.Describe(roles, "");
}

absl::StatusOr<ItemTable> ReadItems(Input& input, const FileOptions& options,
                                    const ModelConfig& config, const Note& note) {
  OTEG_ASSIGN_OR_RETURN(const Contents contents, Examine(input));
  OTEG_ASSIGN_OR_RETURN(const auto rows,
                        Table::Open(input, options, note, contents.name, &DetectItemLayout));
  OTEG_ASSIGN_OR_RETURN(const ItemColumns columns, ChooseItemColumns(rows->layout(), options));
  OTEG_ASSIGN_OR_RETURN(TimeFormat format, FormatOfExpiry(rows->layout(), columns, options));
  Describe(*rows, columns);
  std::vector<size_t> keys = columns.tags;
  keys.push_back(columns.item);
  rows->set_key_columns(std::move(keys));

  Collector collector(options, config, rows->layout(), columns, std::move(format), note);
  OTEG_RETURN_IF_ERROR(
      ForEachRow(*rows, [&](const Fields& fields) { return collector.Add(fields); }));
  ItemTable table = {collector.Take(),
                     {!columns.tags.empty(), columns.hidden || !columns.available.empty(),
                      columns.expire_time.has_value(), columns.title.has_value(),
                      !columns.numbers.empty(), !columns.labels.empty()}};
  for (const size_t column : columns.numbers)
    table.number_names.push_back(absl::AsciiStrToLower(rows->layout().NameOf(column)));
  if (table.items.empty()) return Invalid("it has no items");
  return table;
}

}  // namespace

absl::StatusOr<absl::Time> ParseExpiry(std::string_view text, const ModelConfig& config,
                                       TimeFormat format) {
  if (config.clock) absl::LoadTimeZone(config.clock->time_zone, &format.zone);
  // So small a number is more likely a spreadsheet's day, or "never", than a time in 1970.
  if (format.unit == TimeUnit::kBySize && format.pattern.empty() && IsNumber(text) &&
      ParseNumber(text, '.').value_or(0) < 1e7) {
    return Invalid(
        "expiry = {}: is no likely Unix time; leave it empty for never, or give --time-unit",
        Quoted(text));
  }
  absl::StatusOr<absl::Time> time = ParseTime(text, format);
  return time.ok() ? time : Invalid("expiry = {}: {}", Quoted(text), MessageOf(time.status()));
}

absl::StatusOr<ItemTable> ReadItemFile(const std::string& path, const FileOptions& options,
                                       const ModelConfig& config, const Note& note) {
  return UnderName<ItemTable>(path, note, [&](Input& input, const Note& named) {
    return ReadItems(input, options, config, named);
  });
}

}  // namespace oteg
