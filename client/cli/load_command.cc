#include <random>

#include "absl/strings/str_join.h"
#include "cli/catalog_match.h"
#include "cli/commands.h"
#include "cli/loader.h"
#include "cli/preview.h"
#include "cli/settings.h"
#include "oteg/internal/codec.h"

namespace oteg {
namespace {

// The model, unless it is to be created. A load that is resumed may have created it already.
absl::StatusOr<std::optional<ModelInfo>> FindModel(const Arguments& arguments, Client& client) {
  if (arguments.create && !arguments.resume && !arguments.resume_after) return std::nullopt;
  absl::StatusOr<ModelInfo> info = FetchModel(client, arguments.model);
  if (arguments.create && absl::IsNotFound(info.status())) return std::nullopt;
  OTEG_RETURN_IF_ERROR(info.status());
  return *std::move(info);
}

// Where the load starts. `record` may be null, unless the load is resumed.
absl::StatusOr<LoadState> StartOf(const Arguments& arguments, Client& client,
                                  const LoadRecord* record, const std::optional<ModelInfo>& model) {
  std::vector<std::string> servers = arguments.client.servers;
  std::ranges::sort(servers);
  std::random_device entropy;
  const int64_t skipped = arguments.resume_after.value_or(0);
  const LoadState fresh = {.token = uint64_t{entropy()} << 32 | entropy(),
                           .servers = Checksum(absl::StrJoin(servers, ",")),
                           .learnt = {skipped},
                           .step = model ? model->step : 0,
                           .furthest = skipped};
  const auto recorded = record != nullptr ? record->Read() : std::nullopt;
  if (arguments.resume) OTEG_RETURN_IF_ERROR(Prefixed("--resume: ", recorded.status()));
  std::optional<LoadState> last = recorded.value_or(std::nullopt);
  if (arguments.resume && fresh.step > 0) {
    if (!last) {
      return Error(Code::kFailedPrecondition,
                   "--resume: this account has no record of loading that path into this model; "
                   "--resume-after says where to go on");
    }
    OTEG_ASSIGN_OR_RETURN(const auto now, client.GetProgress(arguments.model, last->bookmark()));
    OTEG_RETURN_IF_ERROR(last->Reconcile(fresh.servers, now.step, now.value.position,
                                         model->config->request_window.value_or(0)));
    return *std::move(last);
  }
  if (last && !last->finished && last->furthest > 0 && fresh.step > 0 && !arguments.resume_after) {
    Tell(
        fmt::format("the last such load stopped after {} rows; without --resume, this one starts "
                    "from the top",
                    last->learnt.events));
  }
  // So that one which is stopped before it sends anything can be resumed too.
  if (!last && record != nullptr && skipped == 0) OTEG_RETURN_IF_ERROR(record->Write(fresh));
  LoadState start = fresh;
  // The first batch of the last load may still be on its way.
  if (arguments.resume && last) start.token = last->token;
  return start;
}

absl::Status ReportLoad(const Arguments& arguments, Client& client, const ModelConfig& config,
                        const Loader& loader, const EventFile& file) {
  Json json = loader.scorecard().ToJson(file);
  json["step"] = loader.step();
  std::string text = fmt::format("model        {}, now at step {}\n{}", arguments.model,
                                 loader.step(), loader.scorecard().ToText(file));
  json["already_learnt"] = loader.repeats();
  if (loader.repeats() > 0)
    text += fmt::format("\nrepeats      {} with request ids that the model had", loader.repeats());
  // The load has succeeded, whether or not its quality can be fetched.
  const ModelInfo info = config.loss == Loss::kRanking
                             ? client.GetModel(arguments.model).value_or(ModelInfo())
                             : ModelInfo();
  if (const auto& recent = info.statistics.recent_ranking) {
    json["recent_ranking"] = JsonOf(*recent);
    text += "\ntop 10       " + Summary(*recent);
  }
  return Report(arguments, json, text);
}

}  // namespace

absl::Status RunLoad(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(ModelConfig config, ConfigOf(arguments.model_flags));
  if (!arguments.create && ConfigAsJson(config) != "{}") {
    return Invalid("model flags need --create: a model that exists keeps its config");
  }
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const std::optional<ModelInfo> model, FindModel(arguments, client));
  if (model) config = *model->config;
  OTEG_ASSIGN_OR_RETURN(FileOptions options, FileOptionsFor(arguments.file, config.loss));
  options.may_be_live = true;
  // A load that is resumed plays its rows as it began to.
  const absl::StatusOr<LoadRecord> opened =
      arguments.dry_run ? absl::AbortedError("")
                        : LoadRecord::Open(arguments.model, arguments.paths[0]);
  const LoadRecord* record = opened.ok() ? &*opened : nullptr;
  if (record != nullptr && arguments.resume && model && model->step > 0) {
    const std::optional<LoadState> last = record->Read().value_or(std::nullopt);
    options.as_format_2 = last && last->as_format_2 && last->furthest > 0;
  }
  OTEG_ASSIGN_OR_RETURN(const auto file, EventFile::Open(arguments.paths, options, Tell));
  if (!model) {
    OTEG_RETURN_IF_ERROR(file->Complete(config));
    OTEG_ASSIGN_OR_RETURN(config, Resolve(config));
  }
  if (arguments.dry_run) return Preview(arguments, *file, config);

  if (arguments.resume) OTEG_RETURN_IF_ERROR(Prefixed("--resume: ", opened.status()));
  if (!opened.ok()) Tell(MessageOf(opened.status()) + ", so this one cannot be resumed");
  OTEG_ASSIGN_OR_RETURN(LoadState start, StartOf(arguments, client, record, model));

  Loader loader(client, arguments.model, *file, config, record, std::move(start));
  if (file->can_restart()) {
    CatchInterruptions();
    const absl::Status checked = loader.Check(model.has_value());
    if (!checked.ok()) return Error(checked.code(), "{}; nothing was sent", MessageOf(checked));
  }
  if (model) WarnIfNoneMatch(client, arguments.model, loader.some_items(), ItemSource::kLog);
  if (!model) OTEG_RETURN_IF_ERROR(client.CreateModel(arguments.model, config).status());
  OTEG_RETURN_IF_ERROR(loader.Send(arguments.resume));
  return ReportLoad(arguments, client, config, loader, *file);
}

}  // namespace oteg
