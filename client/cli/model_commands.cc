#include "cli/commands.h"
#include "cli/report.h"
#include "cli/settings.h"
#include "cli/terminal.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

absl::Status ConfirmDeletion(const Arguments& arguments, const std::string& what) {
  if (arguments.yes || IsAgreed(fmt::format("Delete {}?", what))) return absl::OkStatus();
  return absl::CancelledError("nothing was deleted");
}

absl::Status RunModelCreate(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(const ModelConfig config, ConfigOf(arguments.model_flags));
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info, client.CreateModel(arguments.model, config));
  return Report(arguments, JsonOf(info),
                fmt::format("created {}: {}", info.name, Summary(*info.config)));
}

absl::Status RunModelList(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const std::vector<ModelInfo> models, client.ListModels());
  Json list = Json::array();
  size_t width = 4;
  for (const ModelInfo& info : models) width = std::max(width, info.name.size());
  constexpr std::string_view kRow = "{:<{}}  {:<9}  {:>12}  {:>10}  {}";
  std::string text = fmt::format(kRow, "NAME", width, "STATE", "EVENTS", "MEMORY", "CONFIG");
  for (const ModelInfo& info : models) {
    list.push_back(JsonOf(info));
    text +=
        '\n' + Printable(fmt::format(kRow, info.name, width, NameOf(info.state), info.step,
                                     HumanBytes(static_cast<double>(info.statistics.memory_bytes)),
                                     info.config ? Summary(*info.config) : info.state_reason));
  }
  return Report(arguments, {{"models", list}}, models.empty() ? "no models" : text);
}

absl::Status RunModelShow(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info, client.GetModel(arguments.model));
  return Report(arguments, JsonOf(info), Details(info));
}

absl::Status RunModelDelete(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_RETURN_IF_ERROR(ConfirmDeletion(
      arguments, fmt::format("the model {}, with its snapshots", Quoted(arguments.model))));
  OTEG_RETURN_IF_ERROR(client.DeleteModel(arguments.model));
  return Report(arguments, {{"deleted", arguments.model}}, "deleted " + arguments.model);
}

absl::Status RunSnapshotCreate(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const SnapshotInfo snapshot, client.CreateSnapshot(arguments.model));
  return Report(arguments, JsonOf(snapshot), Summary(snapshot));
}

absl::Status RunSnapshotDelete(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_RETURN_IF_ERROR(ConfirmDeletion(arguments, "the snapshot " + Quoted(arguments.snapshot)));
  OTEG_RETURN_IF_ERROR(client.DeleteSnapshot(arguments.model, arguments.snapshot));
  return Report(arguments, {{"deleted", arguments.snapshot}},
                "deleted " + Printable(arguments.snapshot));
}

absl::Status RunSnapshotList(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> snapshots,
                        client.ListSnapshots(arguments.model));
  Json list = Json::array();
  std::string text;
  for (const SnapshotInfo& snapshot : snapshots) {
    list.push_back(JsonOf(snapshot));
    text += (text.empty() ? "" : "\n") + Summary(snapshot);
  }
  return Report(arguments, {{"snapshots", list}}, text);
}

absl::Status RunSnapshotRestore(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  Tell("this undoes every later change, and so brings back what was forgotten or hidden since");
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info,
                        client.RestoreSnapshot(arguments.model, arguments.snapshot));
  return Report(arguments, JsonOf(info),
                fmt::format("restored {} to step {}", info.name, info.step));
}

absl::Status RunHealth(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_RETURN_IF_ERROR(client.CheckHealth());
  return Report(arguments, {{"status", "SERVING"}}, "SERVING");
}

}  // namespace oteg
