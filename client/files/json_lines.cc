#include "files/json_lines.h"

#include <simdjson.h>

#include <algorithm>
#include <map>

#include "absl/container/flat_hash_map.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

namespace json = simdjson::ondemand;
using simdjson::error_code;

constexpr size_t kMostKeys = 1000;
constexpr int kMostDepth = 4;
constexpr std::string_view kJsonSpace = " \t\r\n";

std::string_view TokenOf(json::value& value) {
  std::string_view token = value.raw_json_token();
  while (!token.empty() && token.back() <= ' ' && token.back() >= 0) token.remove_suffix(1);
  return token;
}

class JsonLines final : public Records {
 public:
  JsonLines(TextSource source, Record keys, bool adds_keys)
      : source_(std::move(source)), adds_keys_(adds_keys) {
    for (std::string& key : keys) Add(std::move(key));
  }

  absl::StatusOr<bool> Next() override {
    while (true) {
      line_ = next_line_;
      const size_t end = std::string_view(text_).find(line_end_, start_);
      if (end == kNone && !at_end_) {
        OTEG_RETURN_IF_ERROR(Prefixed(fmt::format("line {}: ", line_), Refill()));
        continue;
      }
      if (start_ >= text_.size()) return false;
      std::string_view line = std::string_view(text_).substr(start_, end - start_);
      start_ += line.size() + 1;
      ++next_line_;
      if (line.ends_with('\r')) line.remove_suffix(1);
      if ((line = Trimmed(line)).empty()) continue;
      problem_ = Read(line);
      return true;
    }
  }

  Record keys() && { return std::move(keys_); }

 private:
  absl::Status Refill() {
    text_.erase(0, std::exchange(start_, 0));
    if (text_.size() > kMaxRecordBytes) return Invalid("the line is over 1 MiB long");
    OTEG_ASSIGN_OR_RETURN(const bool more, source_(text_));
    at_end_ = !more;
    if (line_ == 1 && text_.find('\n') == kNone && text_.find("\r{") != kNone) line_end_ = '\r';
    text_.reserve(text_.size() + simdjson::SIMDJSON_PADDING);
    return absl::OkStatus();
  }

  void Add(std::string key) {
    columns_.emplace(key, keys_.size());
    keys_.push_back(std::move(key));
    fields_.emplace_back();
  }

  absl::Status Read(std::string_view line) {
    std::ranges::fill(fields_, std::string_view());
    if (!lists_.empty()) lists_.clear();
    expected_ = 0;
    json::document document;
    json::object object;
    error_code error =
        parser_.iterate(line.data(), line.size(), line.size() + simdjson::SIMDJSON_PADDING)
            .get(document);
    if (error == simdjson::SUCCESS) error = document.get_object().get(object);
    if (error == simdjson::SUCCESS) error = ReadObject(object, "", 1);
    if (error == simdjson::SUCCESS && document.current_location().error() == simdjson::SUCCESS)
      error = simdjson::TRAILING_CONTENT;
    if (error == simdjson::SUCCESS) return absl::OkStatus();
    return Invalid("{} is not one JSON object", Quoted(line));
  }

  // `place` is the object's in a list, if it is in one.
  // NOLINTNEXTLINE(misc-no-recursion): to kMostDepth.
  error_code ReadObject(json::object object, const std::string& prefix, int depth,
                        size_t place = kNone) {
    for (auto entry : object) {
      json::field field;
      SIMDJSON_TRY(std::move(entry).get(field));
      // Most lines have the keys of the one before, in its order.
      size_t column = expected_;
      std::string path;
      const bool is_object = field.value().raw_json_token().starts_with('{');
      if (is_object || depth > 1 || column >= keys_.size() || !IsKey(field, keys_[column])) {
        std::string_view key;
        SIMDJSON_TRY(field.unescaped_key().get(key));
        path.append(prefix).append(key);
        column = is_object ? kNone : ColumnOf(path);
      }
      if (json::object inner; is_object && depth < kMostDepth) {
        SIMDJSON_TRY(field.value().get_object().get(inner));
        SIMDJSON_TRY(ReadObject(inner, path + '.', depth + 1, place));
      }
      if (column == kNone) continue;
      expected_ = column + 1;
      std::string_view text;
      SIMDJSON_TRY(ReadValue(field.value(), text, place == kNone ? column : kNone, depth));
      place == kNone ? void(fields_[column] = text) : AddEntry(column, place, text);
    }
    return simdjson::SUCCESS;
  }

  static bool IsKey(const json::field& field, std::string_view key) {
    const char* written = field.key().raw();
    for (const char c : key) {
      if (*written++ != c || c == '"') return false;
    }
    return *written == '"';
  }

  size_t ColumnOf(const std::string& key) {
    if (const auto found = columns_.find(key); found != columns_.end()) return found->second;
    if (!adds_keys_ || keys_.size() == kMostKeys) return kNone;
    Add(key);
    return keys_.size() - 1;
  }

  void AddEntry(size_t column, size_t place, std::string_view text) {
    auto& [list, entries] = lists_[column];
    if (entries > place) return;
    list.append(place + 1 - std::exchange(entries, place + 1), kListMark);
    fields_[column] = list.append(text);
  }

  // A list gives the entries of `column`, and of its objects' columns. Within an object in a list
  // there is no column, and a list is passed over.
  // NOLINTNEXTLINE(misc-no-recursion): to kMostDepth.
  error_code ReadValue(json::value& value, std::string_view& field, size_t column, int depth) {
    const std::string_view token = TokenOf(value);
    if (token.empty() || token[0] == ',' || token[0] == ':' || token[0] == '}' || token[0] == ']')
      return simdjson::TAPE_ERROR;
    if (token[0] == '"') {
      if (token.find('\\') != kNone) return value.get_string().get(field);
      field = token.substr(1, token.size() - 2);
    } else if (token[0] == '[' && depth < kMostDepth + 2 && column != kNone) {
      json::array array;
      SIMDJSON_TRY(value.get_array().get(array));
      size_t place = 0;
      for (auto entry : array) {
        json::value element;
        SIMDJSON_TRY(entry.get(element));
        if (json::object inner; element.raw_json_token().starts_with('{')) {
          SIMDJSON_TRY(element.get_object().get(inner));
          SIMDJSON_TRY(ReadObject(inner, keys_[column] + "[].", depth + 1, place++));
          continue;
        }
        std::string_view text;
        SIMDJSON_TRY(ReadValue(element, text, column, depth + 1));
        if (!text.empty() && text[0] != kListMark) AddEntry(column, lists_[column].entries, text);
      }
      field = fields_[column];
    } else if (token[0] != '{' && token[0] != '[' && token != "null") {
      field = token;
    }
    return simdjson::SUCCESS;
  }

  TextSource source_;
  const bool adds_keys_;
  Record keys_;
  absl::flat_hash_map<std::string, size_t> columns_;
  std::string text_;
  size_t start_ = 0;
  char line_end_ = '\n';
  bool at_end_ = false;
  json::parser parser_;
  size_t expected_ = 0;
  struct List {
    std::string text;
    size_t entries = 0;
  };
  std::map<size_t, List> lists_;  // By column.
};

}  // namespace

absl::StatusOr<bool> IsJsonLines(std::string_view text) {
  const size_t first = text.find_first_not_of(kJsonSpace);
  const size_t second = first == kNone ? kNone : text.find_first_not_of(kJsonSpace, first + 1);
  if (second == kNone) return false;
  const std::string_view line = text.substr(first, text.find_first_of("\r\n", first) - first);
  if (text[first] == '{' && text[second] == '\'')
    return Invalid("its lines are Python's dicts, not JSON: write them with json.dumps");
  const bool is_array = text[first] == '[' && (text[second] == '{' || text[second] == '[');
  if (!is_array && !(text[first] == '{' && (text[second] == '"' || text[second] == '}')))
    return false;
  if (!is_array && Trimmed(line).size() > 1) return true;
  return Invalid(
      "it is JSON, but not JSON Lines, one object on each line: convert it with jq -c {}",
      is_array ? "'.[]'" : ".");
}

Record KeysOfJsonLines(std::string_view text) {
  JsonLines lines(SourceOfText(text), {}, true);
  while (lines.Next().value_or(false)) {
  }
  return std::move(lines).keys();
}

std::unique_ptr<Records> ReadJsonLines(TextSource source, Record keys) {
  return std::make_unique<JsonLines>(std::move(source), std::move(keys), false);
}

}  // namespace oteg
