#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "files/times.h"

namespace oteg {

enum class PlayOrder : uint8_t { kFile, kTime, kShuffled };

// Where there is no value column, each row is a click: a value of 1.
enum class ValueColumn : uint8_t { kRequired, kOptional, kIgnored };

// The FILE FLAGS. Whatever is left empty is worked out from the file.
struct FileOptions {
  // A column is a name from the header, in any case, or a number from 1.
  std::string user;
  std::string item;
  std::vector<std::string> context;
  std::string time;
  std::string value;
  // For a file of items.
  std::vector<std::string> tags;
  std::string tag_separator = "|";

  std::string delimiter;
  std::string encoding;
  char decimal_mark = 0;
  DateOrder date_order = DateOrder::kUnknown;
  TimeUnit time_unit = TimeUnit::kBySize;

  PlayOrder order = PlayOrder::kFile;
  bool skip_bad_rows = false;
  ValueColumn value_column = ValueColumn::kRequired;
};

}  // namespace oteg
