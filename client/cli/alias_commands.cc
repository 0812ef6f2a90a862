// Commands about aliases and their arms.
#include "absl/strings/numbers.h"
#include "cli/commands.h"
#include "cli/report.h"
#include "cli/settings.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr std::string_view kBestSellersMark = ":best-sellers";

// Those with no percentage share what the others leave.
absl::StatusOr<std::vector<Arm>> ParseArms(std::span<const std::string> words) {
  std::vector<Arm> arms;
  double left = 1;
  for (const std::string& word : words) {
    Arm& arm = arms.emplace_back(Arm{word.substr(0, word.find('=')), NAN});
    if (arm.model.size() < word.size()) {
      std::string percent = word.substr(arm.model.size() + 1);
      if (percent.ends_with('%')) percent.pop_back();
      if (!absl::SimpleAtod(percent, &arm.share) ||
          !(arm.share == 0 || (arm.share >= 1 && arm.share <= 100)))
        return Invalid("{}: its share must be a percentage from 1 to 100, or 0 for a shadow",
                       Quoted(word));
      left -= arm.share /= 100;
    }
    arm.best_sellers = arm.model.ends_with(kBestSellersMark);
    if (arm.best_sellers) arm.model.resize(arm.model.size() - kBestSellersMark.size());
  }
  const auto is_open = [](const Arm& arm) { return std::isnan(arm.share); };
  const auto open = static_cast<double>(std::ranges::count_if(arms, is_open));
  for (Arm& arm : arms) arm.share = is_open(arm) ? left / open : arm.share;
  return arms;
}

// As `alias set` takes them.
std::string TextOfArms(const Split& split) {
  if (split.is_plain()) return Printable(split.arms[0].model);
  std::string text;
  for (const Arm& arm : split.arms) {
    text += fmt::format("{}{}{}={:g}", text.empty() ? "" : " ", Printable(arm.model),
                        arm.best_sellers ? kBestSellersMark : "", 100 * arm.share);
  }
  return text;
}

Json JsonOfAlias(const std::string& alias, const Split& split) {
  Json json = {{"alias", alias}, {"model", split.arms[0].model}};
  for (const Arm& arm : std::span(split.arms).first(split.is_plain() ? 0 : split.arms.size()))
    json["arms"].push_back(
        {{"model", arm.model}, {"share", arm.share}, {"best_sellers", arm.best_sellers}});
  return json;
}

}  // namespace

absl::Status RunAliasSet(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<Arm> arms, ParseArms(arguments.arms));
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  const Split split = {arms};
  OTEG_RETURN_IF_ERROR(split.is_plain() && arms[0].share == 1
                           ? client.SetAlias(arguments.alias, arms[0].model)
                           : client.SetArms(arguments.alias, arms).status());
  return Report(arguments, JsonOfAlias(arguments.alias, split),
                fmt::format("{} now stands for {}", arguments.alias, TextOfArms(split)));
}

absl::Status RunAliasList(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const Splits splits, client.ListSplits());
  Json list = Json::array();
  std::string text;
  for (const auto& [alias, split] : splits) {
    list.push_back(JsonOfAlias(alias, split));
    text += (text.empty() ? "" : "\n") + Printable(alias) + '\t' + TextOfArms(split);
  }
  return Report(arguments, {{"aliases", list}}, splits.empty() ? "no aliases" : text);
}

absl::Status RunAliasDelete(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_RETURN_IF_ERROR(ConfirmDeletion(arguments, "the alias " + Quoted(arguments.alias)));
  OTEG_RETURN_IF_ERROR(client.DeleteAlias(arguments.alias));
  return Report(arguments, {{"deleted", arguments.alias}}, "deleted " + arguments.alias);
}

}  // namespace oteg
