#include "model/rule_checks.h"

#include "base/checks.h"
#include "model/field_checks.h"

namespace oteg {
namespace {

absl::Status CheckEach(std::string_view field, const auto& entries, size_t most,
                       const auto& check) {
  if (entries.size() > most)
    return Invalid("{} has {} entries: at most {} are allowed", field, entries.size(), most);
  for (size_t at = 0; at < entries.size(); ++at) {
    if (const absl::Status status = check(entries[at]); !status.ok())
      return Prefixed(fmt::format("{}[{}].", field, at), status);
  }
  return absl::OkStatus();
}

absl::Status CheckNumberRange(const NumberRange& range) {
  OTEG_RETURN_IF_ERROR(CheckTag("name", range.name));
  using Bound = std::pair<std::string_view, std::optional<double>>;
  for (const auto& [lower, low] :
       {Bound("at_least", range.at_least), Bound("above", range.above)}) {
    for (const auto& [upper, high] :
         {Bound("at_most", range.at_most), Bound("below", range.below)}) {
      OTEG_RETURN_IF_ERROR(CheckNumber(lower, low));
      OTEG_RETURN_IF_ERROR(CheckNumber(upper, high));
      if (low && high && (lower == "at_least" && upper == "at_most" ? *low > *high : *low >= *high))
        return Invalid("{} = {}: with {} = {}, no number is in the range", lower, *low, upper,
                       *high);
    }
  }
  return absl::OkStatus();
}

absl::Status CheckBoost(const Boost& boost) {
  const TagFilter& filter = boost.filter;
  OTEG_RETURN_IF_ERROR(CheckFilter(filter));
  if (!(boost.factor >= 1 / kMaxBoost && boost.factor <= kMaxBoost)) {
    return Invalid(
        "factor = {}: must be from {:g} to {:g}; below 1 lowers items, and a filter leaves them "
        "out",
        boost.factor, 1 / kMaxBoost, kMaxBoost);
  }
  if (!(std::abs(boost.power) <= kMaxBoostPower))
    return Invalid("power = {}: must be from {} to {}", boost.power, -kMaxBoostPower,
                   kMaxBoostPower);
  if (!boost.number.empty()) return CheckTag("number", boost.number);
  if (boost.power != 1) return Invalid("power = {}: needs a number to raise", boost.power);
  if (filter.all.empty() && filter.any.empty() && filter.none.empty() && filter.numbers.empty() &&
      !filter.catalogued)
    return Invalid(
        "filter is empty: a boost of all items alike does nothing, so give it a filter or a "
        "number");
  return absl::OkStatus();
}

// It is one of `pins`.
absl::Status CheckPin(const IdTable& items, const std::vector<Pin>& pins, const Pin& pin) {
  OTEG_RETURN_IF_ERROR(items.Check(pin.item));
  if (pin.place < 1 || pin.place > kMaxPinPlace)
    return Invalid("place = {}: must be from 1 to {}", pin.place, kMaxPinPlace);
  for (const Pin& earlier : std::span(pins.data(), &pin)) {
    if (earlier.place == pin.place)
      return Invalid("place = {}: {} is already pinned there", pin.place,
                     Quoted(TextOf(earlier.item)));
    if (earlier.item == pin.item)
      return Invalid("item = {}: is already pinned at place {}", Quoted(TextOf(pin.item)),
                     earlier.place);
  }
  return absl::OkStatus();
}

absl::Status CheckCap(const Cap& cap) {
  OTEG_RETURN_IF_ERROR(CheckTag("family", cap.family));
  if (cap.most >= 1) return absl::OkStatus();
  return Invalid("most = {}: must be at least 1; a filter leaves items out", cap.most);
}

absl::Status CheckExclusion(const Exclusion& exclusion) {
  OTEG_RETURN_IF_ERROR(CheckTags("types", exclusion.types, kMaxEventTypes));
  if (exclusion.shown && !exclusion.types.empty())
    return Invalid("types is set: a showing has no type, so give `shown` an exclusion of its own");
  constexpr absl::Duration kCentury = absl::Hours(876'600);
  if (!exclusion.within || (*exclusion.within >= absl::Seconds(1) && *exclusion.within <= kCentury))
    return absl::OkStatus();
  return Invalid("within = {}: must be from a second to 100 years; leave it out for ever",
                 absl::FormatDuration(*exclusion.within));
}

}  // namespace

absl::Status CheckFilter(const TagFilter& filter) {
  OTEG_RETURN_IF_ERROR(CheckTags("filter.all", filter.all, kMaxTags));
  OTEG_RETURN_IF_ERROR(CheckTags("filter.any", filter.any, kMaxTags));
  OTEG_RETURN_IF_ERROR(CheckTags("filter.none", filter.none, kMaxTags));
  return CheckEach("filter.numbers", filter.numbers, kMaxNumbers, CheckNumberRange);
}

absl::Status CheckRules(const ModelConfig& config, const IdTable& items, const ListRules& rules) {
  OTEG_RETURN_IF_ERROR(CheckEach("rules.boosts", rules.boosts, kMaxRules, CheckBoost));
  OTEG_RETURN_IF_ERROR(CheckEach("rules.pins", rules.pins, kMaxPins,
                                 [&](const Pin& pin) { return CheckPin(items, rules.pins, pin); }));
  OTEG_RETURN_IF_ERROR(CheckEach("rules.caps", rules.caps, kMaxRules, CheckCap));
  if (!rules.exclusions.empty())
    OTEG_RETURN_IF_ERROR(CheckRanks(config, "rules.exclusions is set"));
  return CheckEach("rules.exclusions", rules.exclusions, kMaxRules, CheckExclusion);
}

absl::Status CheckPlacement(const ModelConfig& config, const IdTable& items,
                            const PlacementRules& placement) {
  OTEG_RETURN_IF_ERROR(CheckName("name", placement.name));
  if (placement.count < 0 || placement.count > kMaxStoredCount)
    return Invalid("count = {}: must be from 1 to {}, or left out", placement.count,
                   kMaxStoredCount);
  OTEG_RETURN_IF_ERROR(CheckFilter(placement.filter));
  OTEG_RETURN_IF_ERROR(CheckEach("exclude", placement.excluded, kMaxStoredExclusions,
                                 [&](const Id& item) { return items.Check(item); }));
  return CheckRules(config, items, placement.rules);
}

}  // namespace oteg
