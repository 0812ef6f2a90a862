#include "cli/target.h"

#include "absl/time/clock.h"
#include "cli/lists.h"
#include "cli/settings.h"
#include "files/numbers.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// A context wins over an index, and an index over a Unix time. Where contexts are numbers, a number
// is never an index.
absl::StatusOr<Slice> ParseSlice(const ModelConfig& config, const std::string& text) {
  if (text.empty()) return config.clock ? Slice(absl::Now()) : Slice();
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
  if (const std::optional<absl::Time> time = ParseMoment(config, text)) return Slice(*time);
  return Invalid(
      "slice = {}: must be an index, 'now', a Unix time, or a date such as 2024-03-01T09:30",
      Quoted(text));
}

}  // namespace

std::optional<absl::Time> ParseMoment(const ModelConfig& config, const std::string& text) {
  if (text == "now") return absl::Now();
  TimeFormat format{.order = OrderShownBy(text)};
  if (config.clock) absl::LoadTimeZone(config.clock->time_zone, &format.zone);
  const absl::StatusOr<absl::Time> time = ParseTime(text, format);
  return time.ok() ? std::optional(*time) : std::nullopt;
}

absl::StatusOr<Id> ParseId(const ModelConfig& config, std::string_view role,
                           const std::string& text) {
  if (config.ids == IdKind::kKey) {
    if (IsUtf8(text)) return Id(text);
    return Invalid("{} = {}: must be UTF-8", role, Quoted(text));
  }
  if (const std::optional<int64_t> index = ParseInteger(text)) return Id(*index);
  return Invalid("{} = {}: must be an integer, as this model has index ids", role, Quoted(text));
}

absl::StatusOr<Target> TargetOf(const Arguments& arguments, bool has_item) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  OTEG_ASSIGN_OR_RETURN(const ModelInfo model, FetchModel(client, arguments.model));
  const ModelConfig& config = *model.config;
  Cell cell;
  if (!arguments.user.empty()) {
    OTEG_ASSIGN_OR_RETURN(cell.user, ParseId(config, "user", arguments.user));
  }
  OTEG_ASSIGN_OR_RETURN(cell.item, has_item ? ParseId(config, "item", arguments.item) : Id());
  std::optional<absl::Time> time;
  if (!arguments.time.empty() && !(time = ParseMoment(config, arguments.time))) {
    return Invalid("--time {}: must be 'now', a Unix time, or a date such as 2024-03-01T09:30",
                   Quoted(arguments.time));
  }
  if (!time || !arguments.slice.empty()) {
    OTEG_ASSIGN_OR_RETURN(cell.slice, ParseSlice(config, arguments.slice));
  }
  return Target{std::move(client), config, std::move(cell), time};
}

absl::StatusOr<std::vector<Id>> ParseItems(Target& target, const std::string& model,
                                           const std::vector<std::string>& lists) {
  std::vector<Id> items;
  for (const std::string& list : lists) {
    const bool is_one_item = target.config.ids == IdKind::kKey &&
                             list.find(',') != std::string::npos && IsUtf8(list) &&
                             target.client.GetItem(model, list).ok();
    for (const std::string& text : is_one_item ? std::vector{list} : SplitLists({list})) {
      OTEG_ASSIGN_OR_RETURN(items.emplace_back(), ParseId(target.config, "item", text));
    }
  }
  return items;
}

}  // namespace oteg
