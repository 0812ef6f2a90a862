// Commands that ask for lists: of items, of items for every user, or of users.
#include "absl/strings/str_replace.h"
#include "cli/commands.h"
#include "cli/report.h"
#include "cli/rule_words.h"
#include "cli/terminal.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

Json JsonOfScores(std::span<const ScoredItem> items) {
  Json all = Json::array();
  for (const ScoredItem& scored : items) {
    Json item = JsonOfItem(scored.item);
    item.update({{"value", scored.value}, {"unknown_item", scored.unknown_item}});
    if (scored.reasons) item["reasons"] = JsonOf(*scored.reasons);
    if (scored.explored) item.update({{"explored", true}, {"probability", scored.probability}});
    if (!scored.title.empty()) item["title"] = scored.title;
    all.push_back(std::move(item));
  }
  return all;
}

// `json` has all but the list itself.
template <typename List>
absl::Status ReportList(const Arguments& arguments, const Answer<List>& answer, Json json) {
  std::string text;
  for (const ScoredItem& scored : answer.value.items) {
    text += fmt::format("{}{}\t{:.6g}", text.empty() ? "" : "\n", Printable(TextOf(scored.item)),
                        scored.value);
    if (scored.reasons) text += '\t' + Summary(*scored.reasons);
    if (scored.explored)
      text += fmt::format("\texplored, with probability {:.3g}", scored.probability);
    if (!scored.title.empty()) text += '\t' + Printable(scored.title);
  }
  json.update({{"items", JsonOfScores(answer.value.items)},
               {"step", answer.step},
               {"revision", answer.revision},
               {"next_page_token", answer.value.next_page_token},
               {"list_id", answer.value.list_id},
               {"model", answer.value.model},
               {"best_sellers", answer.value.best_sellers},
               {"capped", answer.value.capped}});
  if (answer.value.capped && !arguments.json)
    Tell("the page is short, since caps hold the other items back");
  if (!answer.value.list_id.empty() && !arguments.json) Tell("list id: " + answer.value.list_id);
  return Report(arguments, json, text);
}

// What the two kinds of query for a list have alike.
template <typename Query>
absl::StatusOr<Query> ListQueryOf(const Arguments& arguments, Target& target) {
  OTEG_ASSIGN_OR_RETURN(PlacementRules given, RulesOf(arguments, target));
  Query query = {.count = given.count,
                 .excluded = std::move(given.excluded),
                 .filter = std::move(given.filter),
                 .page_token = arguments.page_token,
                 .time = target.time,
                 .placement = arguments.placement,
                 .rules = std::move(given.rules),
                 .with_titles = true};
  query.user = target.cell.user;
  OTEG_ASSIGN_OR_RETURN(query.candidates,
                        ParseItems(target, arguments.model, arguments.candidates));
  OTEG_ASSIGN_OR_RETURN(query.basket, ParseItems(target, arguments.model, arguments.basket));
  return query;
}

absl::StatusOr<RecommendQuery> RecommendQueryOf(const Arguments& arguments, Target& target) {
  OTEG_ASSIGN_OR_RETURN(RecommendQuery query, ListQueryOf<RecommendQuery>(arguments, target));
  OTEG_ASSIGN_OR_RETURN(query.recent, ParseItems(target, arguments.model, arguments.recent));
  query.slice = target.cell.slice;
  query.exclude_seen = arguments.exclude_seen;
  query.explain = arguments.explain;
  query.explore = arguments.explore;
  query.explore_seed = arguments.explore_seed;
  query.tags = arguments.event.tags;
  return query;
}

std::string CsvField(const std::string& text) {
  if (text.find_first_of(",\"\r\n") == text.npos) return text;
  return '"' + absl::StrReplaceAll(text, {{"\"", "\"\""}}) + '"';
}

constexpr std::string_view kCsvHeader = "user,place,item,value,title,reasons,list_id\n";

std::string CsvRowsOf(const UserList& made) {
  std::string rows;
  for (size_t at = 0; at < made.list.items.size(); ++at) {
    const ScoredItem& scored = made.list.items[at];
    rows += fmt::format("{},{},{},{:.6g},{},{},{}\n", CsvField(TextOf(made.user)), at + 1,
                        CsvField(TextOf(scored.item)), scored.value, CsvField(scored.title),
                        CsvField(Summary(scored.reasons.value_or(Reasons()))), made.list.list_id);
  }
  return rows;
}

std::string JsonLineOf(const UserList& made) {
  Json json = JsonOfUser(made.user);
  json.update({{"items", JsonOfScores(made.list.items)},
               {"list_id", made.list.list_id},
               {"model", made.list.model}});
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace

absl::Status RunRecommend(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const RecommendQuery query, RecommendQueryOf(arguments, target));
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.Recommend(arguments.model, query));
  TellIfUnknown(arguments, answer.value.unknown_user && !arguments.user.empty(), "user");
  return ReportList(arguments, answer, {{"unknown_user", answer.value.unknown_user}});
}

absl::Status RunSimilar(const Arguments& arguments) {
  if (arguments.item.empty() && arguments.basket.empty())
    return Invalid("similar needs an ITEM, or --basket");
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, !arguments.item.empty()));
  OTEG_ASSIGN_OR_RETURN(SimilarQuery query, ListQueryOf<SimilarQuery>(arguments, target));
  query.item = target.cell.item;
  query.kind = arguments.kind;
  query.purchase_type = arguments.event.type;
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.SimilarItems(arguments.model, query));
  if (answer.value.unknown_item && !arguments.json)
    Tell("the model knows nothing of this item to compare by");
  return ReportList(arguments, answer, {{"unknown_item", answer.value.unknown_item}});
}

absl::Status RunRecommendAll(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const RecommendQuery query, RecommendQueryOf(arguments, target));
  const bool is_csv = arguments.format.empty() ? !arguments.path.ends_with(".jsonl") &&
                                                     !arguments.path.ends_with(".ndjson")
                                               : arguments.format == "csv";
  CatchInterruptions();
  OTEG_ASSIGN_OR_RETURN(const auto file, OutputFile::Create(arguments.path));
  int64_t users = 0;
  std::optional<ProgressBar> progress(std::in_place, "writing", "lists");
  const auto write = [&](const UserList& made) -> absl::Status {
    if (Interruption() != 0) return absl::CancelledError("interrupted");
    if (users == 0 && is_csv) OTEG_RETURN_IF_ERROR(file->Write(kCsvHeader));
    progress->Update(++users, std::nullopt);
    return file->Write(is_csv ? CsvRowsOf(made) : JsonLineOf(made));
  };
  OTEG_RETURN_IF_ERROR(
      target.client.BulkRecommend(arguments.model, query, arguments.user_tags, write));
  progress.reset();
  if (users == 0 && is_csv) OTEG_RETURN_IF_ERROR(file->Write(kCsvHeader));
  OTEG_RETURN_IF_ERROR(file->Commit());
  if (arguments.path == "-") return absl::OkStatus();
  return Report(arguments, {{"users", users}}, fmt::format("wrote lists for {} users", users));
}

absl::Status RunAudience(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  const AudienceQuery query = {target.cell.item,    arguments.count.value_or(AudienceQuery().count),
                               arguments.user_tags, arguments.exclude_seen,
                               target.cell.slice,   target.time};
  OTEG_ASSIGN_OR_RETURN(const Page<ScoredUser> page,
                        target.client.RecommendUsers(arguments.model, query));
  Json users = Json::array();
  std::string text;
  for (const auto& [user, value] : page.entries) {
    users.emplace_back(JsonOfUser(user))["value"] = value;
    text += fmt::format("{}{}\t{:.6g}", text.empty() ? "" : "\n", Printable(TextOf(user)), value);
  }
  return Report(arguments, {{"users", users}}, text);
}

}  // namespace oteg
