#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "files/times.h"

namespace oteg {

// kUsual is kTime for a ranking model, if the file has dates and is no live feed; else kFile.
enum class PlayOrder : uint8_t { kFile, kTime, kShuffled, kUsual };

// What a value of 0, or one below 0, is to a ranking model. kChecked is kRejection, but stops where
// the file suggests another meaning.
enum class Meaning : uint8_t { kChecked, kRejection, kClick, kNothing };

// Where there is no value column, each row is a click: a value of 1.
enum class ValueColumn : uint8_t { kRequired, kOptional, kIgnored };

// kChecked is kStandard, but stops where a quoted field seems to hold whole rows. Under kBackslash
// that character escapes the next, within quotes or not, as Spark and MySQL write.
enum class Quoting : uint8_t { kChecked, kStandard, kNone, kBackslash };

// The value of each type of event, in lower case; "*" is any other. With none, it is passed over.
using EventWeights = std::map<std::string, std::optional<double>, std::less<>>;

// The FILE FLAGS. Whatever is left empty is worked out from the file.
struct FileOptions {
  // A column is a name from the header, in any case, or a number from 1.
  std::string user;  // Or several, between commas, of which a row's first with an id counts.
  std::string item;
  std::vector<std::string> context;
  std::string time;  // Or several, between commas.
  std::string value;
  std::string event;
  EventWeights weights;
  std::vector<std::string> tags;
  std::optional<std::string> tag_separator;
  std::string item_separator;
  std::string request_id;        // "none" for none.
  absl::Duration basket_window;  // Times are rounded down to this, and a missing one is the last.
  Meaning zeros = Meaning::kChecked;
  Meaning negatives = Meaning::kChecked;
  // For a file of items.
  std::string title;
  std::vector<std::string> numbers;
  std::vector<std::string> labels;

  std::string delimiter;
  Quoting quoting = Quoting::kChecked;
  std::optional<bool> has_header;
  std::string encoding;
  char decimal_mark = 0;
  DateOrder date_order = DateOrder::kUnknown;
  TimeUnit time_unit = TimeUnit::kBySize;
  std::string time_format;
  std::vector<std::string> real_ids;  // Though they look like the lack of one.
  bool verbatim_ids = false;

  PlayOrder order = PlayOrder::kUsual;
  // For a load that began before there were baskets: kUsual is kFile, and ties keep their order.
  bool as_format_2 = false;
  bool skip_bad_rows = false;
  ValueColumn value_column = ValueColumn::kRequired;
  // A pipe may be a live feed, so its layout is judged from the rows that it has given so far.
  bool may_be_live = false;
  bool of_users = false;  // Not of items.

  bool needs_value() const { return value_column == ValueColumn::kRequired && weights.empty(); }
};

}  // namespace oteg
