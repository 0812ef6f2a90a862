#include "absl/strings/str_join.h"
#include "cli/catalog_match.h"
#include "cli/commands.h"
#include "cli/report.h"
#include "cli/rule_words.h"
#include "cli/terminal.h"
#include "files/item_file.h"
#include "files/numbers.h"
#include "files/user_file.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// At every limit at once, such a batch is still well under what one request may be.
constexpr size_t kEntriesInBatch = 1000;
constexpr int64_t kPageSize = 1000;

std::string UtcOf(absl::Time time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%E*SZ", time, absl::UTCTimeZone());
}

std::string_view NameOf(Reaction reaction) {
  if (reaction == Reaction::kSeen) return "seen";
  if (reaction == Reaction::kShown) return "shown";
  return reaction == Reaction::kPassed ? "passed" : "disliked";
}

// One entry of a list, both ways.
struct Line {
  Json json;
  std::string text;
};

Line LineOf(const Item& item) {
  Line line = {JsonOfItem(item.id),
               fmt::format("{}\t{}\t{} events", Printable(TextOf(item.id)),
                           Printable(absl::StrJoin(item.tags, "|")), item.events)};
  line.json.update({{"tags", item.tags}, {"hidden", item.hidden}, {"events", item.events}});
  if (item.hidden) line.text += "\thidden";
  if (item.expire_time) {
    line.json["expire_time"] = UtcOf(*item.expire_time);
    line.text += "\texpires " + UtcOf(*item.expire_time);
  }
  line.json.update({{"title", item.title},
                    {"numbers", item.numbers},
                    {"labels", item.labels},
                    {"catalogued", item.catalogued}});
  if (!item.title.empty()) line.text += '\t' + Printable(item.title);
  for (const auto& [name, value] : item.numbers)
    line.text += fmt::format("\t{}={}", Printable(name), value);
  if (!item.labels.empty()) line.text += "\tlabelled " + Printable(absl::StrJoin(item.labels, "|"));
  return line;
}

Line LineOf(const User& user) {
  Line line = {JsonOfUser(user.id),
               fmt::format("{}\t{} seen, {} passed, {} disliked", Printable(TextOf(user.id)),
                           user.seen, user.passed, user.disliked)};
  line.json.update({{"seen", user.seen},
                    {"passed", user.passed},
                    {"disliked", user.disliked},
                    {"tags", user.tags}});
  if (!user.tags.empty()) line.text += '\t' + Printable(absl::StrJoin(user.tags, "|"));
  return line;
}

Line LineOf(const HistoryEntry& entry) {
  Line line = {JsonOfItem(entry.item), fmt::format("  {}\t{}\t{:g}", Printable(TextOf(entry.item)),
                                                   NameOf(entry.reaction), entry.weight)};
  line.json.update(
      {{"reaction", NameOf(entry.reaction)}, {"weight", entry.weight}, {"types", entry.types}});
  if (entry.from_list) {
    line.json["from_list"] = true;
    line.text += "\tin lists";
  }
  if (entry.time) {
    line.json["time"] = UtcOf(*entry.time);
    line.text += '\t' + UtcOf(*entry.time);
  }
  for (const auto& [type, time] : entry.type_times) line.json["type_times"][type] = UtcOf(time);
  if (!entry.types.empty()) line.text += '\t' + Printable(absl::StrJoin(entry.types, "|"));
  return line;
}

// Reports the entries of every page, after `head`, and in its JSON under `field`.
template <typename Entry>
absl::Status ReportPages(const Arguments& arguments, Line head, const char* field,
                         absl::FunctionRef<absl::StatusOr<Page<Entry>>(const PageQuery&)> fetch) {
  Json& entries = head.json[field] = Json::array();
  PageQuery query = {kPageSize};
  do {
    OTEG_ASSIGN_OR_RETURN(const Page<Entry> page, fetch(query));
    for (const Entry& entry : page.entries) {
      Line line = LineOf(entry);
      if (arguments.json) entries.push_back(std::move(line.json));
      head.text += (head.text.empty() ? "" : "\n") + line.text;
    }
    query.token = page.next_page_token;
  } while (!query.token.empty());
  return Report(arguments, head.json, head.text);
}

// `call` is Client::GetUser or ExportUser, and has given the first page.
absl::Status ReportHistory(const Arguments& arguments, Target& target, auto call, Line head,
                           const Page<HistoryEntry>& first) {
  return ReportPages<HistoryEntry>(
      arguments, std::move(head), "history",
      [&](const PageQuery& page) -> absl::StatusOr<Page<HistoryEntry>> {
        if (page.token.empty()) return first;
        OTEG_ASSIGN_OR_RETURN(auto later,
                              (target.client.*call)(arguments.model, target.cell.user, page, 0));
        return std::move(later.history);
      });
}

// `what` is "items" or "users".
template <typename Entry>
absl::Status SendAll(const Arguments& arguments, const char* what, std::span<const Entry> entries,
                     const auto& send) {
  ProgressBar progress("loading", what);
  absl::StatusOr<uint64_t> revision = 0;
  for (size_t sent = 0; sent < entries.size(); sent += kEntriesInBatch) {
    progress.Update(static_cast<int64_t>(sent),
                    static_cast<double>(sent) / static_cast<double>(entries.size()));
    revision = send(entries.subspan(sent, std::min(kEntriesInBatch, entries.size() - sent)));
    if (revision.ok()) continue;
    return Error(revision.status().code(),
                 "{}; the first {} {} were set, and loading again does no harm",
                 MessageOf(revision.status()), sent, what);
  }
  return Report(arguments, {{what, entries.size()}, {"revision", *revision}},
                fmt::format("set {} {}", entries.size(), what));
}

absl::Status ReportSet(const Arguments& arguments, const std::string& id, uint64_t revision) {
  return Report(arguments, {{"revision", revision}},
                fmt::format("set {} as of revision {}", Quoted(id), revision));
}

absl::StatusOr<std::map<std::string, double>> NumbersOf(const Arguments& arguments,
                                                        std::string_view flag) {
  std::map<std::string, double> numbers;
  for (const std::string& entry : arguments.numbers.value_or(std::vector<std::string>())) {
    const size_t equals = entry.rfind('=');
    const std::optional<double> value = ParseNumber(entry.substr(equals + 1), '.');
    if (equals == std::string::npos || !value)
      return Invalid("{} has {}: must be NAME=NUMBER", flag, Quoted(entry));
    numbers[entry.substr(0, equals)] = *value;
  }
  return numbers;
}

// A file changes only the numbers that it has columns for.
absl::StatusOr<uint64_t> SendItems(Client& client, const std::string& model, const ItemTable& table,
                                   std::span<const Item> some) {
  std::vector<Item> items(some.begin(), some.end());
  std::vector<ItemEdit> edits;
  for (Item& item : items) {
    ItemEdit& edit =
        edits.emplace_back(ItemEdit{.id = item.id, .set_numbers = std::exchange(item.numbers, {})});
    std::ranges::copy_if(table.number_names, std::back_inserter(edit.remove_numbers),
                         [&](const std::string& name) { return !edit.set_numbers.contains(name); });
  }
  ItemFields fields = table.fields;
  fields.numbers = false;
  absl::StatusOr<uint64_t> revision = 0;
  if (fields.tags || fields.hidden || fields.expire_time || fields.has_title() ||
      fields.has_labels())
    revision = client.SetItems(model, items, fields);
  return revision.ok() && !table.number_names.empty() ? client.EditItems(model, edits) : revision;
}

absl::StatusOr<Target> TargetWithUsers(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  if (target.config.loss != Loss::kRanking) Tell("only a ranking model keeps users' tags");
  return target;
}

}  // namespace

absl::Status RunItemSet(const Arguments& arguments) {
  const ItemFields fields = {arguments.tags.has_value(),    arguments.hidden.has_value(),
                             arguments.expiry.has_value(),  arguments.title.has_value(),
                             arguments.numbers.has_value(), arguments.labels.has_value()};
  if (!fields.tags && !fields.hidden && !fields.expire_time && !arguments.title &&
      !arguments.numbers && !arguments.labels)
    return Invalid(
        "item set needs --tags, --labels, --title, --numbers, --hide, --show or --expire");
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  Item item = {target.cell.item, arguments.tags.value_or(std::vector<std::string>()),
               arguments.hidden.value_or(false)};
  item.title = arguments.title.value_or("");
  item.labels = arguments.labels.value_or(std::vector<std::string>());
  OTEG_ASSIGN_OR_RETURN(item.numbers, NumbersOf(arguments, "--numbers"));
  if (const std::string expiry = arguments.expiry.value_or("never"); expiry != "never") {
    OTEG_ASSIGN_OR_RETURN(item.expire_time,
                          ParseExpiry(expiry, target.config, {OrderShownBy(expiry)}));
  }
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        target.client.SetItems(arguments.model, {&item, 1}, fields));
  return ReportSet(arguments, arguments.item, revision);
}

absl::Status RunItemEdit(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  ItemEdit edit = arguments.edit;
  edit.id = target.cell.item;
  OTEG_ASSIGN_OR_RETURN(edit.set_numbers, NumbersOf(arguments, "--set-numbers"));
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        target.client.EditItems(arguments.model, {&edit, 1}));
  return ReportSet(arguments, arguments.item, revision);
}

absl::Status RunItemLoad(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const ItemTable table,
                        ReadItemFile(arguments.path, arguments.file, target.config, Tell));
  std::vector<Id> sample;
  for (int64_t row = 0; const Item& item : table.items) AddToSample(item.id, ++row, sample);
  WarnIfNoneMatch(target.client, arguments.model, sample, ItemSource::kCatalog);
  return SendAll<Item>(arguments, "items", table.items, [&](std::span<const Item> some) {
    return SendItems(target.client, arguments.model, table, some);
  });
}

absl::Status RunItemShow(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  OTEG_ASSIGN_OR_RETURN(const Item item, target.client.GetItem(arguments.model, target.cell.item));
  const Line line = LineOf(item);
  return Report(arguments, line.json, line.text);
}

absl::Status RunItemList(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const TagFilter filter, FilterOf(arguments.rules));
  return ReportPages<Item>(arguments, {}, "items", [&](const PageQuery& page) {
    return target.client.ListItems(arguments.model, filter, page);
  });
}

absl::Status RunItemForget(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        target.client.ForgetItem(arguments.model, target.cell.item));
  return Report(arguments, {{"revision", revision}},
                fmt::format("{} has no item {} as of revision {}", arguments.model,
                            Quoted(arguments.item), revision));
}

absl::Status RunUserSet(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetWithUsers(arguments));
  const User user = {.id = target.cell.user,
                     .tags = arguments.tags.value_or(std::vector<std::string>())};
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        target.client.SetUsers(arguments.model, {&user, 1}));
  return ReportSet(arguments, arguments.user, revision);
}

absl::Status RunUserLoad(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetWithUsers(arguments));
  OTEG_ASSIGN_OR_RETURN(const std::vector<User> users,
                        ReadUserFile(arguments.path, arguments.file, target.config, Tell));
  return SendAll<User>(arguments, "users", users, [&](std::span<const User> some) {
    return target.client.SetUsers(arguments.model, some);
  });
}

absl::Status RunUserShow(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const UserDetails first,
                        target.client.GetUser(arguments.model, target.cell.user, {kPageSize}));
  return ReportHistory(arguments, target, &Client::GetUser, LineOf(first.user), first.history);
}

absl::Status RunUserExport(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const UserExport first,
                        target.client.ExportUser(arguments.model, target.cell.user, {kPageSize}));
  Line head = LineOf(first.user);
  Json& events = head.json["recent_events"] = Json::array();
  for (const auto& [item, time, placement, amount] : first.recent_events)
    events.emplace_back(item == Id() ? Json::object() : JsonOfItem(item))
        .update({{"time", UtcOf(time)}, {"placement", placement}, {"amount", amount}});
  head.json["factors"] = first.factors;
  Arguments as_json = arguments;
  as_json.json = true;
  return ReportHistory(as_json, target, &Client::ExportUser, std::move(head), first.history);
}

absl::Status RunUserMerge(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const Id account, ParseId(target.config, "account", arguments.account));
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        target.client.MergeUsers(arguments.model, target.cell.user, account));
  return Report(arguments, {{"revision", revision}},
                fmt::format("{} has all that {} had as of revision {}", Quoted(arguments.account),
                            Quoted(arguments.user), revision));
}

absl::Status RunUserClearDislikes(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const std::vector<Id> items,
                        ParseItems(target, arguments.model, arguments.candidates));
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        target.client.ClearDislikes(arguments.model, target.cell.user, items));
  return Report(arguments, {{"revision", revision}},
                fmt::format("lifted as of revision {}", revision));
}

absl::Status RunUserList(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  return ReportPages<User>(arguments, {}, "users", [&](const PageQuery& page) {
    return target.client.ListUsers(arguments.model, page);
  });
}

}  // namespace oteg
