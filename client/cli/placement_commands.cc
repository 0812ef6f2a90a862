// Commands about the rules that placements store.
#include <google/protobuf/util/json_util.h>

#include "cli/commands.h"
#include "cli/report.h"
#include "cli/rule_words.h"
#include "cli/settings.h"
#include "cli/terminal.h"
#include "oteg/text.h"
#include "wire/convert_catalog.h"

namespace oteg {
namespace {

// In protobuf's JSON mapping, with the fields that are set.
Json JsonOfPlacements(std::span<const PlacementRules> placements) {
  Json list = Json::array();
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  for (const PlacementRules& placement : placements) {
    v1::Placement wire;
    ToWire(placement, wire);
    if (wire.filter().ByteSizeLong() == 0) wire.clear_filter();
    if (wire.rules().ByteSizeLong() == 0) wire.clear_rules();
    std::string json;
    list.push_back(google::protobuf::util::MessageToJsonString(wire, &json, options).ok()
                       ? Json::parse(json)
                       : Json());
  }
  return {{"placements", list}};
}

absl::Status ChangePlacements(const Arguments& arguments, Client& client,
                              const PlacementChanges& changes, const std::string& done) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision, client.SetPlacements(arguments.model, changes));
  return Report(arguments, {{"revision", revision}},
                fmt::format("{} as of revision {}", done, revision));
}

}  // namespace

absl::Status RunPlacementSet(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Target target, TargetOf(arguments, false));
  OTEG_ASSIGN_OR_RETURN(const PlacementRules placement, RulesOf(arguments, target));
  for (const Pin& pin : placement.rules.pins) {
    if (absl::IsNotFound(target.client.GetItem(arguments.model, pin.item).status()))
      Tell(fmt::format("the model has no item {}, so its pin waits until it has",
                       Quoted(TextOf(pin.item))));
  }
  return ChangePlacements(arguments, target.client, {{placement}}, "set " + Quoted(placement.name));
}

absl::Status RunPlacementList(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const std::vector<PlacementRules> placements,
                        client.ListPlacements(arguments.model));
  std::string text;
  for (const PlacementRules& placement : placements)
    text += (text.empty() ? "" : "\n") + Printable(placement.name) + '\t' + FlagsOf(placement);
  return Report(arguments, JsonOfPlacements(placements),
                placements.empty() ? "no placement has rules" : text);
}

absl::Status RunPlacementDelete(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  const std::string what = "the rules of " + Quoted(arguments.placement);
  OTEG_ASSIGN_OR_RETURN(const std::vector<PlacementRules> placements,
                        client.ListPlacements(arguments.model));
  if (std::ranges::count(placements, arguments.placement, &PlacementRules::name) == 0)
    return Error(Code::kNotFound, "placement = {}: it has no stored rules",
                 Quoted(arguments.placement));
  OTEG_RETURN_IF_ERROR(ConfirmDeletion(arguments, what));
  return ChangePlacements(arguments, client, {.removed = {arguments.placement}}, "removed " + what);
}

absl::Status RunPlacementExport(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const std::vector<PlacementRules> placements,
                        client.ListPlacements(arguments.model));
  OTEG_RETURN_IF_ERROR(
      OutputFile::Save(arguments.path, JsonOfPlacements(placements).dump(2) + '\n'));
  if (arguments.path == "-") return absl::OkStatus();
  return Report(arguments, {{"placements", placements.size()}},
                fmt::format("wrote {} placements", placements.size()));
}

absl::Status RunPlacementApply(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(const std::string json, ReadText(arguments.path));
  v1::ListPlacementsResponse wire;
  if (const auto parsed = google::protobuf::util::JsonStringToMessage(json, &wire); !parsed.ok()) {
    return Invalid("{}: not placements in JSON, as `oteg placement export` writes them: {}",
                   Printable(arguments.path), Printable(parsed.message().ToString()));
  }
  if (!Json::parse(json, nullptr, false).contains("placements"))
    return Invalid("{}: has no \"placements\"", Printable(arguments.path));
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  return ChangePlacements(
      arguments, client,
      {AllFromWire<PlacementRules>(wire.placements(), FromWire), {}, arguments.replace},
      fmt::format("set {} placements", wire.placements_size()));
}

}  // namespace oteg
