// The flags that say how to read a file.
#pragma once

#include "absl/strings/ascii.h"
#include "cli/arguments.h"
#include "cli/flag_kinds.h"
#include "files/numbers.h"
#include "files/records.h"

namespace oteg {

inline EventWeights ParseWeights(const std::vector<std::string>& lists) {
  EventWeights weights;
  for (const std::string& entry : SplitLists(lists)) {
    const size_t equals = entry.rfind('=');
    const std::string weight(Trimmed(entry.substr(equals + 1)));
    const std::optional<double> number = ParseNumber(weight, '.');
    const std::string type = absl::AsciiStrToLower(std::string(Trimmed(entry.substr(0, equals))));
    if (equals == std::string::npos || (!number && weight != "skip"))
      throw CLI::ValidationError("--weights", entry + " must be TYPE=NUMBER or TYPE=skip");
    if (!weights.emplace(type, number).second)
      throw CLI::ValidationError("--weights", type + " is given twice");
  }
  return weights;
}

inline void AddDialectFlags(CLI::App& app, FileOptions& file) {
  app.add_option_function<std::string>(
      "--delimiter",
      [&file](const std::string& text) {
        file.delimiter = text == "tab" || text == "\\t" ? "\t" : text;
        if (text == "space") file.delimiter = " ";
      },
      "What splits the columns: any text, 'tab' or 'space'");
  AddChoice(app, "--quotes", file.quoting,
            {{"checked", Quoting::kChecked},
             {"standard", Quoting::kStandard},
             {"none", Quoting::kNone},
             {"backslash", Quoting::kBackslash}},
            "'checked', the default, stops where a quoted field seems to hold whole rows");
  CLI::Option* header = app.add_flag_callback(
      "--header", [&file] { file.has_header = true; }, "The table starts with a header");
  app.add_flag_callback(
         "--no-header", [&file] { file.has_header = false; }, "It has none")
      ->excludes(header);
  app.add_option("--encoding", file.encoding,
                 "Such as windows-1250, or utf-8,windows-1252 for lines of either");
  AddList(app, "--real-ids", file.real_ids, "Ids that only look like the lack of one, such as NA");
  app.add_flag("--verbatim-ids", file.verbatim_ids, "Take every id as written, NULL and 101.0 too");
  AddChoice(app, "--date-order", file.date_order,
            {{"dmy", DateOrder::kDayFirst}, {"mdy", DateOrder::kMonthFirst}},
            "How to read 01/02/2024");
  app.add_option("--time-format", file.time_format, "Such as '%d/%m/%Y %H:%M', %H or YYYYMMDDHH")
      ->excludes("--date-order");
  AddChoice(app, "--time-unit", file.time_unit,
            {{"s", TimeUnit::kSeconds},
             {"ms", TimeUnit::kMillis},
             {"us", TimeUnit::kMicros},
             {"ns", TimeUnit::kNanos},
             {"days", TimeUnit::kSpreadsheetDays}},
            "What a numeric time counts; 'days' as in a spreadsheet");
  app.get_option("--time-unit")->excludes("--time-format");
}

inline void AddTagFlags(CLI::App& app, FileOptions& file, const char* help) {
  AddList(app, "--tags", file.tags, help);
  app.add_option("--tag-separator", file.tag_separator,
                 "What stands between tags; '|' by default, or the commas that a column shows");
}

inline void AddDecimalFlag(CLI::App& app, FileOptions& file) {
  AddChoice(app, "--decimal", file.decimal_mark, {{".", '.'}, {",", ','}}, "The decimal mark");
}

inline void AddFileFlags(CLI::App& app, Arguments& arguments) {
  FileOptions& file = arguments.file;
  app.add_option(
         "FILE", arguments.paths,
         "Delimited text, JSON Lines, .mtx, .tns or .npy, perhaps packed; - for standard input. "
         "Several files, or a folder, are the parts of one table")
      ->required();
  app.add_flag("--dry-run", arguments.dry_run, "Only show the first rows as they would be learnt");
  app.option_defaults()->group("File flags (a column is a name, or a number from 1)");
  app.add_option("--user", file.user,
                 "The user column; or several, such as user_id,guest_id, to try in turn");
  app.add_option("--item", file.item, "The item column");
  app.add_option("--item-separator", file.item_separator,
                 "What stands between items, where a row has several");
  AddList(app, "--context", file.context, "The column, or columns, that name the slice");
  app.add_option("--time", file.time, "The time column, or several, such as date,hour");
  CLI::Option* value = app.add_option("--value", file.value, "The value column");
  CLI::Option* clicks =
      app.add_flag_callback(
             "--clicks", [&file] { file.value_column = ValueColumn::kIgnored; },
             "For a ranking model: take each row as a click, even if it has a value")
          ->excludes(value);
  app.add_option_function<std::vector<std::string>>(
         "--weights", [&file](const auto& lists) { file.weights = ParseWeights(lists); },
         "A value for each type of event, such as view=1,buy=5,*=skip")
      ->allow_extra_args(false)
      ->excludes(value, clicks);
  AddChoice(
      app, "--zeros", file.zeros,
      {{"pass", Meaning::kRejection}, {"click", Meaning::kClick}, {"skip", Meaning::kNothing}},
      "For a ranking model: whether a value of 0 is an item passed over");
  AddChoice(app, "--negatives", file.negatives,
            {{"dislike", Meaning::kRejection}, {"skip", Meaning::kNothing}},
            "For a ranking model: whether a value below 0 is a dislike");
  app.add_option("--request-id", file.request_id,
                 "The column that has each event's own request id, or 'none'");
  app.add_option("--event", file.event, "The column that has the type of each event");
  AddTagFlags(app, file,
              "For a ranking model: columns that give the context, such as device,country");
  AddChoice(
      app, "--order", file.order,
      {{"file", PlayOrder::kFile}, {"time", PlayOrder::kTime}, {"shuffled", PlayOrder::kShuffled}},
      "The order of play; by default 'time' for a ranking model, and else 'file'");
  app.add_option_function<std::string>(
      "--basket-window",
      [&file](const std::string& text) {
        if (!absl::ParseDuration(text, &file.basket_window) ||
            file.basket_window <= absl::ZeroDuration() || file.basket_window > absl::Hours(24))
          throw CLI::ValidationError("--basket-window",
                                     text + " must be like 10m, and at most 24h");
      },
      "For a ranking model: rounds times down to this, so that an order's lines are one basket");
  app.add_flag("--skip-bad-rows", file.skip_bad_rows,
               "Report and count bad rows, rather than stop at the first");
  AddDecimalFlag(app, file);
  AddDialectFlags(app, file);
}

inline CLI::App& WithTableArgument(CLI::App& app, Arguments& arguments) {
  app.add_option("FILE", arguments.path,
                 "Delimited text or JSON Lines, perhaps packed; - for standard input")
      ->required();
  app.option_defaults()->group("File flags (a column is a name, or a number from 1)");
  return app;
}

inline void AddItemFileFlags(CLI::App& app, FileOptions& file) {
  app.add_option("--item", file.item, "The item column");
  AddTagFlags(app, file, "The column, or columns, that hold the tags");
  AddList(app, "--labels", file.labels,
          "The columns that hold labels, which only filters and rules see");
  app.add_option("--title", file.title, "The title column");
  AddList(app, "--numbers", file.numbers, "The columns that hold numbers, such as price,weight");
  AddDecimalFlag(app, file);
  AddDialectFlags(app, file);
}

inline void AddUserFileFlags(CLI::App& app, FileOptions& file) {
  app.add_option("--user", file.user, "The user column");
  AddTagFlags(app, file, "The columns that give the tags, such as country,plan");
  AddDialectFlags(app, file);
}

// `--items FILE` and `--item-flags '...'`, or the same for users.
inline void AddSideFile(CLI::App& app, const std::string& what, SideFile& side,
                        void (*add_flags)(CLI::App&, FileOptions&)) {
  CLI::Option* path = app.add_option(
      "--" + what + "s", side.path,
      "For a ranking model: a file such as `oteg " + what + " load` reads, to see what it adds");
  const auto parse = [&side, add_flags](const std::string& flags) {
    CLI::App inner;
    add_flags(inner, side.options);
    inner.parse(flags);
  };
  app.add_option_function<std::string>(
         "--" + what + "-flags", parse,
         "That command's flags for it, as in --" + what + "-flags='--tags 2,3'")
      ->needs(path);
}

}  // namespace oteg
