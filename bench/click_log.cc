#include "click_log.h"

#include <fstream>

#include "absl/strings/str_split.h"
#include "support/must.h"

namespace oteg {
namespace {

using NamedCells = std::map<std::string, std::string>;

std::vector<std::string> CellsOf(const std::string& line) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (const char c : line) {
    if (c == '"') quoted = !quoted;
    if (c == ',' && !quoted) {
      cells.emplace_back();
    } else if (c != '"' && c != '\r') {
      cells.back() += c;
    }
  }
  return cells;
}

// Each row has its cells that are not empty. A missing file has no rows.
void ForEachRow(const std::string& path, absl::FunctionRef<void(NamedCells&)> visit) {
  std::ifstream file(path);
  std::string line;
  std::getline(file, line);
  for (const std::vector<std::string> names = CellsOf(line); std::getline(file, line);) {
    const std::vector<std::string> cells = CellsOf(line);
    NamedCells row;
    for (size_t at = 0; at < names.size(); ++at) {
      if (!cells.at(at).empty()) row[names[at]] = cells[at];
    }
    visit(row);
  }
}

Id IndexIn(NamedCells& row, const std::string& name) { return int64_t{std::stoll(row[name])}; }

std::vector<std::string> TagsIn(NamedCells& row) {
  return absl::StrSplit(row["tags"], '|', absl::SkipEmpty());
}

}  // namespace

ClickLog::ClickLog(const std::string& stem) {
  ForEachRow(stem + ".csv", [&](NamedCells& row) {
    const int64_t k = row.contains("k") ? std::stoll(row["k"]) : 0;
    slices = std::max(slices, k + 1);
    Event& event = events.emplace_back(Event{{IndexIn(row, "user"), IndexIn(row, "item"), k}});
    if (row.contains("time")) event.time = absl::FromUnixSeconds(std::stoll(row["time"]));
    event.type = row["type"];
    event.tags = TagsIn(row);
  });
  if (events.empty()) throw std::runtime_error(stem + ".csv: is missing or empty");
  ForEachRow(stem + ".items.csv", [&](NamedCells& row) {
    Item item = {.id = IndexIn(row, "item"), .tags = TagsIn(row), .title = row["title"]};
    for (const auto& [name, cell] : row) {
      if (name != "item" && name != "tags" && name != "title") item.numbers[name] = std::stod(cell);
    }
    items[item.id] = item;
  });
  ForEachRow(stem + ".users.csv", [&](NamedCells& row) {
    users[IndexIn(row, "user")] = {.id = IndexIn(row, "user"), .tags = TagsIn(row)};
  });
}

void ClickLog::DescribeUser(const Event& event, Model& model) {
  if (auto user = users.extract(event.cell.user)) Must(model.SetUsers({&user.mapped(), 1}));
}

void ClickLog::DescribeItem(const Event& event, Model& model) {
  if (auto item = items.extract(event.cell.item)) Must(model.SetItems({&item.mapped(), 1}));
}

}  // namespace oteg
