#include "files/user_file.h"

#include "absl/container/flat_hash_map.h"
#include "files/column_chooser.h"
#include "files/ids.h"
#include "files/tag_columns.h"
#include "files/whole_table.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

absl::StatusOr<std::vector<User>> ReadUsers(Input& input, const FileOptions& options,
                                            const ModelConfig& config, const Note& note) {
  OTEG_ASSIGN_OR_RETURN(const Contents contents, Examine(input));
  OTEG_ASSIGN_OR_RETURN(const auto rows,
                        Table::Open(input, options, note, contents.name, &DetectItemLayout));
  ColumnChooser chooser(rows->layout());
  OTEG_ASSIGN_OR_RETURN(std::optional<size_t> found, chooser.Named(kUserRole, options.user));
  OTEG_ASSIGN_OR_RETURN(std::vector<size_t> columns, chooser.AllNamed(kUserTagsRole, options.tags));
  OTEG_RETURN_IF_ERROR(chooser.Usual(kUserRole, found));
  OTEG_RETURN_IF_ERROR(chooser.Usual(kBareIdRole, found));
  OTEG_RETURN_IF_ERROR(chooser.Require(kUserRole, found));
  const size_t id_column = found.value_or(0);
  if (columns.empty()) columns = chooser.AllUsual(kUserTagsRole);
  if (columns.empty()) return chooser.Require(kUserTagsRole, {});
  rows->Describe({{"user", {id_column}}, {"tags", columns}}, "");
  const TagColumns tags(rows->layout(), columns, options, true, note);
  columns.push_back(id_column);
  rows->set_key_columns(std::move(columns));

  IdColumn ids("user", rows->layout(), id_column, options, note);
  std::vector<User> users;
  absl::flat_hash_map<Id, size_t> places;
  OTEG_RETURN_IF_ERROR(ForEachRow(*rows, [&](const Fields& fields) -> absl::Status {
    std::string_view text = fields[id_column];
    OTEG_RETURN_IF_ERROR(ids.Clean(text));
    Id id;
    OTEG_RETURN_IF_ERROR(SetIdWithin(config.ids, config.m, "user", text, id));
    const auto [place, is_new] = places.try_emplace(id, users.size());
    if (is_new) users.push_back({id});
    const absl::Status added = tags.Add(fields, kMaxContextTags, users[place->second].tags);
    return added.ok() ? added : Prefixed(fmt::format("user {} ", Quoted(text)), added);
  }));
  if (users.empty()) return Invalid("it has no users");
  return users;
}

}  // namespace

absl::StatusOr<std::vector<User>> ReadUserFile(const std::string& path, FileOptions options,
                                               const ModelConfig& config, const Note& note) {
  options.of_users = true;
  return UnderName<std::vector<User>>(path, note, [&](Input& input, const Note& named) {
    return ReadUsers(input, options, config, named);
  });
}

}  // namespace oteg
