// Commands that ask a model about a cell, or teach it.
#include "cli/commands.h"
#include "cli/report.h"
#include "cli/target.h"
#include "cli/terminal.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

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
  if (arguments.purge) Tell("this deletes every snapshot, so the model cannot be rolled back");
  OTEG_ASSIGN_OR_RETURN(
      const uint64_t revision,
      target.client.ForgetUser(arguments.model, target.cell.user, arguments.purge));
  return Report(arguments, {{"revision", revision}},
                fmt::format("{} has no user {} as of revision {}", arguments.model,
                            Quoted(arguments.user), revision));
}

}  // namespace oteg
