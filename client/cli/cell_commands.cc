// Commands that ask a model about a cell or for a list, or teach it.
#include "cli/commands.h"
#include "cli/report.h"
#include "cli/target.h"
#include "cli/terminal.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

void TellIfUnknown(const Arguments& arguments, bool unknown, std::string_view role) {
  if (unknown && !arguments.json)
    Tell(fmt::format("no feedback has named this {}, so the tensor adds nothing", role));
}

// `json` has all but the list itself.
template <typename List>
absl::Status ReportList(const Arguments& arguments, const Answer<List>& answer, Json json) {
  Json& items = json["items"] = Json::array();
  std::string text;
  for (const ScoredItem& scored : answer.value.items) {
    Json item = {
        {std::holds_alternative<std::string>(scored.item) ? "item" : "j", JsonOf(scored.item)},
        {"value", scored.value},
        {"unknown_item", scored.unknown_item}};
    text += fmt::format("{}{}\t{:.6g}", text.empty() ? "" : "\n", Printable(TextOf(scored.item)),
                        scored.value);
    if (scored.reasons) {
      item["reasons"] = JsonOf(*scored.reasons);
      text += '\t' + Summary(*scored.reasons);
    }
    if (scored.explored) {
      item.update({{"explored", true}, {"probability", scored.probability}});
      text += fmt::format("\texplored, with probability {:.3g}", scored.probability);
    }
    items.push_back(std::move(item));
  }
  json.update({{"step", answer.step},
               {"revision", answer.revision},
               {"next_page_token", answer.value.next_page_token},
               {"list_id", answer.value.list_id},
               {"model", answer.value.model}});
  if (!answer.value.list_id.empty() && !arguments.json) Tell("list id: " + answer.value.list_id);
  return Report(arguments, json, text);
}

}  // namespace

absl::Status RunPredict(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.PredictWithin(arguments.model, target.cell,
                                                                       arguments.coverage));
  const Prediction& prediction = answer.value;
  TellIfUnknown(arguments, prediction.unknown_user || prediction.unknown_item,
                prediction.unknown_user ? "user" : "item");
  Json json = {{"value", prediction.value},
               {"step", answer.step},
               {"revision", answer.revision},
               {"unknown_user", prediction.unknown_user},
               {"unknown_item", prediction.unknown_item}};
  std::string text = fmt::format("{}", prediction.value);
  if (const std::optional<Interval>& interval = prediction.interval) {
    json["interval"] = {{"low", interval->low}, {"high", interval->high}};
    text += fmt::format("\t{}\t{}", interval->low, interval->high);
  }
  return Report(arguments, json, text);
}

absl::Status RunFeedback(const Arguments& arguments) {
  Event event = arguments.event;
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  if (!event.value && !event.gradient && target.config.loss != Loss::kRanking) {
    return Invalid("feedback needs --value or --gradient, unless the model is a ranking one");
  }
  event.cell = target.cell;
  event.time = target.time;
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.Feedback(arguments.model, event));
  const FeedbackResult& result = answer.value;
  return Report(
      arguments,
      {{"prediction", result.prediction},
       {"step", result.step},
       {"revision", answer.revision},
       {"duplicate", result.duplicate}},
      fmt::format("{} as step {}; the prediction was {}",
                  result.duplicate ? "already learnt" : "learnt", result.step, result.prediction));
}

absl::Status RunRecommend(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  RecommendQuery query{target.cell.user, target.cell.slice, arguments.count};
  OTEG_ASSIGN_OR_RETURN(query.candidates,
                        ParseItems(target, arguments.model, arguments.candidates));
  OTEG_ASSIGN_OR_RETURN(query.excluded, ParseItems(target, arguments.model, arguments.excluded));
  OTEG_ASSIGN_OR_RETURN(query.recent, ParseItems(target, arguments.model, arguments.recent));
  query.exclude_seen = arguments.exclude_seen;
  query.explain = arguments.explain;
  query.filter = arguments.filter;
  query.page_token = arguments.page_token;
  query.explore = arguments.explore;
  query.explore_seed = arguments.explore_seed;
  query.time = target.time;
  query.tags = arguments.event.tags;
  query.placement = arguments.placement;
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.Recommend(arguments.model, query));
  TellIfUnknown(arguments, answer.value.unknown_user && !arguments.user.empty(), "user");
  return ReportList(arguments, answer, {{"unknown_user", answer.value.unknown_user}});
}

absl::Status RunSimilar(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  SimilarQuery query = {.item = target.cell.item,
                        .count = arguments.count,
                        .filter = arguments.filter,
                        .page_token = arguments.page_token,
                        .user = target.cell.user,
                        .time = target.time,
                        .placement = arguments.placement};
  OTEG_ASSIGN_OR_RETURN(query.candidates,
                        ParseItems(target, arguments.model, arguments.candidates));
  OTEG_ASSIGN_OR_RETURN(query.excluded, ParseItems(target, arguments.model, arguments.excluded));
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.SimilarItems(arguments.model, query));
  if (answer.value.unknown_item && !arguments.json)
    Tell("the model knows nothing of this item to compare by");
  return ReportList(arguments, answer, {{"unknown_item", answer.value.unknown_item}});
}

absl::Status RunShown(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  ListReport report = {arguments.event.list_id, target.cell.user, {}, target.time};
  OTEG_ASSIGN_OR_RETURN(report.items, ParseItems(target, arguments.model, arguments.candidates));
  OTEG_ASSIGN_OR_RETURN(const ReportReply reply,
                        target.client.ReportLists(arguments.model, {&report, 1}));
  return Report(arguments, {{"duplicate", reply.duplicates > 0}, {"revision", reply.revision}},
                reply.duplicates > 0 ? "already reported" : "reported");
}

absl::Status RunForget(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(
      const uint64_t revision,
      target.client.ForgetUser(arguments.model, target.cell.user, arguments.purge));
  return Report(arguments, {{"revision", revision}},
                fmt::format("{} has no user {} as of revision {}", arguments.model,
                            Quoted(arguments.user), revision));
}

}  // namespace oteg
