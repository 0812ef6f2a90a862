#include "files/item_file.h"

#include <algorithm>
#include <array>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "files/ids.h"
#include "files/record_reader.h"
#include "files/table_layout.h"
#include "files/text_stream.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

constexpr int kMostTitleRows = 50;
// No '|': that is what stands between tags.
constexpr std::array<std::string_view, 4> kItemDelimiters = {"::", "\t", ";", ","};
// As MovieLens and databases write it. Not "NA", which may well be a tag.
constexpr std::array<std::string_view, 7> kNoTag = {
    "", "(no genres listed)", "NULL", "null", "\\N", "NaN", "#N/A"};

RecordReader RecordsOf(std::string_view text, std::string_view delimiter) {
  return {[text](std::string& out) mutable {
            constexpr size_t kPieceBytes = 1 << 16;
            const std::string_view piece = text.substr(0, kPieceBytes);
            text.remove_prefix(piece.size());
            out += piece;
            return !piece.empty();
          },
          std::string(delimiter)};
}

// The header is the row near the top with the most names of columns, under any delimiter. With
// none, the table starts at once, and its delimiter is the first that splits that row.
absl::StatusOr<TableLayout> DetectItemLayout(std::string_view text, const FileOptions& options) {
  std::vector<std::string_view> delimiters(kItemDelimiters.begin(), kItemDelimiters.end());
  if (!options.delimiter.empty()) delimiters = {options.delimiter};
  TableLayout layout;
  int64_t most_names = 0;
  for (const std::string_view delimiter : delimiters) {
    RecordReader records = RecordsOf(text, delimiter);
    for (int row = 0; row < kMostTitleRows && records.Next().value_or(false); ++row) {
      Record fields(records.fields().begin(), records.fields().end());
      const size_t width = fields.size();
      while (fields.back().empty()) fields.pop_back();
      if (row == 0 && width > 1 && layout.width == 0) layout = {std::string(delimiter), {}, width};
      const int64_t names = std::ranges::count_if(
          fields, [&](const std::string& field) { return IsItemColumnName(field, options); });
      // Further down, one such word may be a title or a tag.
      if (names <= std::max<int64_t>(most_names, row == 0 ? 0 : 1) || fields.size() < 2) continue;
      most_names = names;
      layout = {std::string(delimiter), fields, fields.size(), row, records.line() + 1};
      if (names > 1) break;
    }
  }
  if (layout.width > 0) return layout;
  return Invalid(
      "it has no rows of at least two columns (item and tags) split by a comma, tab, semicolon or "
      "'::'; name another with --delimiter");
}

std::string Describe(const TableLayout& layout, const ItemColumns& columns) {
  std::string text = "item = " + layout.NameOf(columns.item);
  std::string unused;
  for (size_t column = 0; column < layout.width; ++column) {
    const std::string name = layout.NameOf(column);
    if (std::ranges::count(columns.tags, column) > 0) {
      text += ", tags = " + name;
    } else if (column == columns.hidden || column == columns.expire_time) {
      text += (column == columns.hidden ? ", hidden = " : ", expiry = ") + name;
    } else if (column != columns.item) {
      unused += (unused.empty() ? "; not used: " : ", ") + name;
    }
  }
  return Printable(text + unused);
}

absl::StatusOr<bool> ParseHidden(std::string_view text) {
  const std::string word = absl::AsciiStrToLower(std::string(Trimmed(text)));
  if (word.empty() || word == "no" || word == "f" || ParseNumber(word, '.') == 0.0) return false;
  if (word == "yes" || word == "t" || ParseNumber(word, '.') == 1.0) return true;
  return Invalid("hidden = {}: must be true, false, yes, no, 1, 0 or empty", Quoted(text));
}

// Gathers rows into items.
class Collector {
 public:
  Collector(const FileOptions& options, const ModelConfig& config, const ItemColumns& columns,
            size_t width)
      : options_(options), config_(config), columns_(columns), width_(width) {}

  absl::Status Add(const std::vector<std::string_view>& fields) {
    size_t width = fields.size();
    while (width > width_ && fields[width - 1].empty()) --width;
    if (width != width_)
      return Invalid("the row has {} columns, but the table has {}", width, width_);
    OTEG_ASSIGN_OR_RETURN(Item row, ItemIn(fields));
    const auto [place, is_new] = places_.try_emplace(row.id, items_.size());
    Item& item = is_new ? items_.emplace_back(row) : items_[place->second];
    if (item.hidden != row.hidden || item.expire_time != row.expire_time) {
      return Invalid("item {} is hidden, or expires, otherwise in an earlier row",
                     Quoted(TextOf(row.id)));
    }
    for (const size_t column : columns_.tags) OTEG_RETURN_IF_ERROR(AddTags(fields[column], item));
    return absl::OkStatus();
  }

  std::vector<Item> Take() { return std::move(items_); }

 private:
  // But for its tags.
  absl::StatusOr<Item> ItemIn(const std::vector<std::string_view>& fields) {
    Item item;
    const std::string_view id = fields[columns_.item];
    OTEG_RETURN_IF_ERROR(SetId(config_.ids, "item", id, item.id));
    const auto* index = std::get_if<int64_t>(&item.id);
    if (index != nullptr ? *index < 0 || *index >= config_.n.value_or(INT64_MAX)
                         : id.size() > kMaxKeyBytes) {
      return Invalid("item = {}: is {}", Quoted(id),
                     index != nullptr ? "outside the model's shape" : "too long for a key");
    }
    if (columns_.hidden) {
      OTEG_ASSIGN_OR_RETURN(item.hidden, ParseHidden(fields[*columns_.hidden]));
    }
    const std::string_view expiry =
        columns_.expire_time ? Trimmed(fields[*columns_.expire_time]) : "";
    if (IsMissing(expiry)) return item;
    if (format_.order == DateOrder::kUnknown) format_.order = OrderShownBy(expiry);
    OTEG_ASSIGN_OR_RETURN(item.expire_time, ParseExpiry(expiry, config_, format_));
    return item;
  }

  absl::Status AddTags(std::string_view field, Item& item) const {
    for (const absl::string_view piece :
         absl::StrSplit(absl::string_view(field.data(), field.size()), options_.tag_separator)) {
      const std::string_view tag = Trimmed({piece.data(), piece.size()});
      if (std::ranges::count(kNoTag, tag) > 0 || std::ranges::count(item.tags, tag) > 0) continue;
      if (tag.size() > kMaxTagBytes) {
        return Invalid("tag = {}: is over {} bytes; --tag-separator says what stands between tags",
                       Quoted(tag), kMaxTagBytes);
      }
      if (item.tags.size() == kMaxTags)
        return Invalid("item {} has over {} tags", Quoted(TextOf(item.id)), kMaxTags);
      item.tags.emplace_back(tag);
    }
    return absl::OkStatus();
  }

  const FileOptions& options_;
  const ModelConfig& config_;
  const ItemColumns& columns_;
  size_t width_;
  TimeFormat format_ = {options_.date_order, options_.time_unit};
  std::vector<Item> items_;
  absl::flat_hash_map<Id, size_t> places_;
};

absl::StatusOr<std::string> ReadText(const std::string& path, const FileOptions& options,
                                     const Note& note) {
  constexpr size_t kMostBytes = size_t{2} << 30;
  OTEG_ASSIGN_OR_RETURN(const std::unique_ptr<Input> input, Input::Open(path));
  TextStream stream(*input, options.encoding);
  std::string text;
  for (bool more = true; more;) {
    OTEG_ASSIGN_OR_RETURN(more, stream.AppendTo(text));
    if (text.size() > kMostBytes) return Invalid("it has over 2 GiB of text: load it in parts");
  }
  if (stream.guessed()) {
    note(fmt::format("it is not UTF-8; reading it as {} (--encoding names another)",
                     stream.encoding()));
  }
  return text;
}

absl::StatusOr<ItemTable> ReadItems(const std::string& path, const FileOptions& options,
                                    const ModelConfig& config, const Note& note) {
  if (options.tag_separator.empty()) return Invalid("--tag-separator: must not be empty");
  OTEG_ASSIGN_OR_RETURN(const std::string text, ReadText(path, options, note));
  OTEG_ASSIGN_OR_RETURN(const TableLayout layout, DetectItemLayout(text, options));
  OTEG_ASSIGN_OR_RETURN(const ItemColumns columns, ChooseItemColumns(layout, options));
  if (layout.title_lines > 0)
    note(fmt::format("passing over {} line(s) of text above the table", layout.title_lines));
  note(Describe(layout, columns));

  Collector collector(options, config, columns, layout.width);
  for (RecordReader records = RecordsOf(text, layout.delimiter);;) {
    OTEG_ASSIGN_OR_RETURN(const bool present, records.Next());
    if (!present) break;
    if (records.line() < layout.first_line) continue;
    if (const absl::Status status = collector.Add(records.fields()); !status.ok()) {
      return Invalid("line {}: {}", records.line(), MessageOf(status));
    }
  }
  ItemTable table = {
      collector.Take(),
      {!columns.tags.empty(), columns.hidden.has_value(), columns.expire_time.has_value()}};
  if (table.items.empty()) return Invalid("it has no items");
  return table;
}

}  // namespace

absl::StatusOr<absl::Time> ParseExpiry(std::string_view text, const ModelConfig& config,
                                       TimeFormat format) {
  if (config.clock) absl::LoadTimeZone(config.clock->time_zone, &format.zone);
  // So small a number is more likely a spreadsheet's day, or "never", than a time in 1970.
  if (format.unit == TimeUnit::kBySize && IsNumber(text) &&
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
  const std::string name = path == "-" ? "standard input" : Printable(path);
  absl::StatusOr<ItemTable> table =
      ReadItems(path, options, config, [&](const std::string& text) { note(name + ": " + text); });
  if (table.ok()) return table;
  return Prefixed(name + (MessageOf(table.status()).starts_with("line ") ? ", " : ": "),
                  table.status());
}

}  // namespace oteg
