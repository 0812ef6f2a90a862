// Commands whose words mean what the model's config says: "7" is an index or a key.
#include "absl/time/clock.h"
#include "cli/commands.h"
#include "cli/report.h"
#include "cli/settings.h"
#include "cli/terminal.h"
#include "files/numbers.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

absl::StatusOr<Id> ParseId(const ModelConfig& config, std::string_view role,
                           const std::string& text) {
  if (config.ids == IdKind::kKey) {
    if (IsUtf8(text)) return Id(text);
    return Invalid("{} = {}: must be UTF-8", role, Quoted(text));
  }
  if (const std::optional<int64_t> index = ParseInteger(text)) return Id(*index);
  return Invalid("{} = {}: must be an integer, as this model has index ids", role, Quoted(text));
}

absl::StatusOr<std::vector<Id>> ParseItems(const ModelConfig& config,
                                           const std::vector<std::string>& texts) {
  std::vector<Id> items;
  for (const std::string& text : texts) {
    OTEG_ASSIGN_OR_RETURN(items.emplace_back(), ParseId(config, "item", text));
  }
  return items;
}

// A context wins over an index, and an index over a Unix time. Where contexts are numbers, a number
// is never an index.
absl::StatusOr<Slice> ParseSlice(const ModelConfig& config, const std::string& text) {
  if (text.empty()) return Slice();
  const std::optional<int64_t> index = ParseInteger(text);
  const auto claims = [&](const std::string& label) {
    return label == text || (index && ParseInteger(label));
  };
  if (std::ranges::any_of(config.contexts, claims)) return Slice(text);
  if (index && (!config.clock || *index <= kMaxSlices)) return Slice(*index);
  if (!config.clock) {
    if (!config.contexts.empty() && IsUtf8(text)) return Slice(text);
    return Invalid("slice = {}: must be an integer, as this model has no contexts and no clock",
                   Quoted(text));
  }
  if (text == "now") return Slice(absl::Now());
  TimeFormat format{.order = OrderShownBy(text)};
  absl::LoadTimeZone(config.clock->time_zone, &format.zone);
  if (const absl::StatusOr<absl::Time> time = ParseTime(text, format); time.ok())
    return Slice(*time);
  return Invalid(
      "slice = {}: must be an index, 'now', a Unix time, or a date such as 2024-03-01T09:30",
      Quoted(text));
}

// A client, and the cell that the command line names.
struct Target {
  Client client;
  ModelConfig config;
  Cell cell;
};

absl::StatusOr<Target> TargetOf(const Arguments& arguments, bool has_item) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(ModelConfig config, FetchConfig(client, arguments.model));
  Cell cell;
  if (!arguments.user.empty()) {
    OTEG_ASSIGN_OR_RETURN(cell.user, ParseId(config, "user", arguments.user));
  }
  OTEG_ASSIGN_OR_RETURN(cell.item, has_item ? ParseId(config, "item", arguments.item) : Id());
  OTEG_ASSIGN_OR_RETURN(cell.slice, ParseSlice(config, arguments.slice));
  return Target{std::move(client), std::move(config), std::move(cell)};
}

void TellIfUnknown(const Arguments& arguments, bool unknown, std::string_view role) {
  if (unknown && !arguments.json)
    Tell(fmt::format("no feedback has named this {}, so the tensor adds nothing", role));
}

}  // namespace

absl::Status RunPredict(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.Predict(arguments.model, target.cell));
  const Prediction& prediction = answer.value;
  TellIfUnknown(arguments, prediction.unknown_user || prediction.unknown_item,
                prediction.unknown_user ? "user" : "item");
  return Report(arguments,
                {{"value", prediction.value},
                 {"step", answer.step},
                 {"revision", answer.revision},
                 {"unknown_user", prediction.unknown_user},
                 {"unknown_item", prediction.unknown_item}},
                fmt::format("{}", prediction.value));
}

absl::Status RunFeedback(const Arguments& arguments) {
  Event event = arguments.event;
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, true));
  if (!event.value && !event.gradient && target.config.loss != Loss::kRanking) {
    return Invalid("feedback needs --value or --gradient, unless the model is a ranking one");
  }
  event.cell = target.cell;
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
  OTEG_ASSIGN_OR_RETURN(query.candidates, ParseItems(target.config, arguments.candidates));
  OTEG_ASSIGN_OR_RETURN(query.excluded, ParseItems(target.config, arguments.excluded));
  OTEG_ASSIGN_OR_RETURN(query.recent, ParseItems(target.config, arguments.recent));
  query.exclude_seen = arguments.exclude_seen;
  query.explain = arguments.explain;
  OTEG_ASSIGN_OR_RETURN(const auto answer, target.client.Recommend(arguments.model, query));
  TellIfUnknown(arguments, answer.value.unknown_user && !arguments.user.empty(), "user");
  Json items = Json::array();
  std::string text;
  for (const ScoredItem& scored : answer.value.items) {
    items.push_back({{target.config.ids == IdKind::kKey ? "item" : "j", JsonOf(scored.item)},
                     {"value", scored.value},
                     {"unknown_item", scored.unknown_item}});
    text += fmt::format("{}{}\t{:.6g}", text.empty() ? "" : "\n", Printable(TextOf(scored.item)),
                        scored.value);
    if (!scored.reasons) continue;
    items.back()["reasons"] = JsonOf(*scored.reasons);
    text += '\t' + Summary(*scored.reasons);
  }
  return Report(arguments,
                {{"items", items},
                 {"step", answer.step},
                 {"revision", answer.revision},
                 {"unknown_user", answer.value.unknown_user}},
                text);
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
