#include "cli/rule_words.h"

#include "absl/strings/str_join.h"
#include "cli/settings.h"
#include "files/numbers.h"
#include "files/records.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

using Bound = std::optional<double> NumberRange::*;
constexpr std::array<std::pair<std::string_view, Bound>, 4> kComparisons = {
    {{">=", &NumberRange::at_least},
     {"<=", &NumberRange::at_most},
     {">", &NumberRange::above},
     {"<", &NumberRange::below}}};

std::optional<NumberRange> ParseComparison(std::string_view text) {
  const size_t at = text.find_first_of("<>=");
  if (at == text.npos || text.substr(0, at).ends_with('!')) return std::nullopt;
  NumberRange range = {std::string(Trimmed(text.substr(0, at)))};
  text.remove_prefix(at);
  for (const auto& [sign, bound] : kComparisons) {
    if (!text.starts_with(sign)) continue;
    range.*bound = ParseNumber(Trimmed(text.substr(sign.size())), '.');
    return range.*bound ? std::optional(range) : std::nullopt;
  }
  range.at_least = range.at_most = ParseNumber(Trimmed(text.substr(1)), '.');
  return range.at_least ? std::optional(range) : std::nullopt;
}

// What stands before the last `sign`, and after it. With none, the second is empty.
std::pair<std::string, std::string> Halves(const std::string& text, char sign) {
  const size_t at = std::min(text.rfind(sign), text.size());
  return {text.substr(0, at), text.substr(std::min(at + 1, text.size()))};
}

absl::Status BadWord(std::string_view flag, const std::string& text, std::string_view form) {
  return Invalid("{} {}: must be {}", flag, Quoted(text), form);
}

absl::Status AddBoosts(const RuleFlags& flags, std::vector<Boost>& boosts) {
  for (const std::string& text : flags.boosts) {
    const auto [which, factor] = Halves(text, '=');
    const bool compares = which.find_first_of("<>") != which.npos;
    const std::optional<NumberRange> range = ParseComparison(which);
    const std::optional<double> number = ParseNumber(factor, '.');
    if (!number || (compares && !range))
      return BadWord("--boost", text, "TAG=FACTOR, or like 'stock<3=0.5'");
    boosts.push_back(
        {compares && range ? TagFilter{.numbers = {*range}} : TagFilter{{which}}, *number});
  }
  for (const std::string& text : flags.number_boosts) {
    const auto [name, power] = Halves(text, '^');
    const std::optional<double> number = name == text ? 1 : ParseNumber(power, '.');
    if (!number) return BadWord("--boost-by", text, "NUMBER, or NUMBER^POWER");
    boosts.push_back({.number = name, .power = *number});
  }
  return absl::OkStatus();
}

absl::Status AddExclusions(const RuleFlags& flags, std::vector<Exclusion>& exclusions) {
  for (const std::string& text : flags.excluded_types) {
    const auto [type, age] = Halves(text, '=');
    Exclusion& exclusion = exclusions.emplace_back();
    if (type != "*") exclusion.types = {type};
    if (type != text && !(exclusion.within = ParseSpan(age)))
      return BadWord("--exclude-type", text, "TYPE, or TYPE=AGE with an age such as 30d or 2h");
  }
  const std::string& age = flags.excluded_showings;
  if (age.empty()) return absl::OkStatus();
  exclusions.push_back({.within = ParseSpan(age), .shown = true});
  return age == "ever" || exclusions.back().within
             ? absl::OkStatus()
             : BadWord("--exclude-shown", age, "an age such as 1h or 7d, or 'ever'");
}

std::string SpanText(absl::Duration span) {
  const absl::Duration day = absl::Hours(24);
  return span % day == absl::ZeroDuration() ? fmt::format("{}d", span / day)
                                            : absl::FormatDuration(span);
}

std::vector<std::string> ComparisonsOf(const TagFilter& filter) {
  std::vector<std::string> words;
  for (const NumberRange& range : filter.numbers) {
    const size_t before = words.size();
    for (const auto& [sign, bound] : kComparisons) {
      if (const std::optional<double>& value = range.*bound)
        words.push_back(fmt::format("{}{}{}", range.name, sign, *value));
    }
    if (words.size() == before) words.push_back(range.name);
  }
  return words;
}

void AddFlag(std::string_view flag, const std::vector<std::string>& words, std::string& text) {
  if (words.empty()) return;
  const std::string list = absl::StrJoin(words, ",");
  const char* quote = list.find_first_of(" <>*") != list.npos ? "'" : "";
  text += fmt::format(" {} {}{}{}", flag, quote, Printable(list), quote);
}

std::string FlagsOf(const TagFilter& filter) {
  std::string text = filter.catalogued ? " --catalogued" : "";
  AddFlag("--all-tags", filter.all, text);
  AddFlag("--any-tags", filter.any, text);
  AddFlag("--no-tags", filter.none, text);
  AddFlag("--where", ComparisonsOf(filter), text);
  return text;
}

std::string FlagsOf(const Boost& boost) {
  std::vector<std::string> which = ComparisonsOf(boost.filter);
  which.insert(which.end(), boost.filter.all.begin(), boost.filter.all.end());
  const std::string filter = FlagsOf(boost.filter);
  const bool is_simple = which.size() == 1 && boost.filter.any.empty() &&
                         boost.filter.none.empty() && !boost.filter.catalogued &&
                         boost.number.empty();
  std::string text;
  if (is_simple || boost.factor != 1)
    AddFlag("--boost", {fmt::format("{}={}", is_simple ? which[0] : "", boost.factor)}, text);
  if (!boost.number.empty())
    AddFlag("--boost-by", {fmt::format("{}^{}", boost.number, boost.power)}, text);
  return is_simple || filter.empty() ? text : text + " (of" + filter + ")";
}

}  // namespace

absl::StatusOr<TagFilter> FilterOf(const RuleFlags& flags) {
  TagFilter filter = flags.filter;
  for (const std::string& text : flags.where) {
    const std::optional<NumberRange> range = ParseComparison(text);
    if (!range)
      return BadWord("--where", text,
                     "a name, one of < <= = >= >, and a number; put it in quotes for the shell");
    filter.numbers.push_back(*range);
  }
  return filter;
}

absl::StatusOr<PlacementRules> RulesOf(const Arguments& arguments, Target& target) {
  const RuleFlags& flags = arguments.rules;
  PlacementRules given = {
      arguments.placement,
      arguments.count.value_or(arguments.placement.empty() ? RecommendQuery().count : 0)};
  OTEG_ASSIGN_OR_RETURN(given.filter, FilterOf(flags));
  OTEG_ASSIGN_OR_RETURN(given.excluded, ParseItems(target, arguments.model, arguments.excluded));
  OTEG_RETURN_IF_ERROR(AddBoosts(flags, given.rules.boosts));
  OTEG_RETURN_IF_ERROR(AddExclusions(flags, given.rules.exclusions));
  for (const std::string& text : flags.pins) {
    const auto [item, place] = Halves(text, '=');
    const std::optional<int64_t> number = ParseInteger(place);
    if (!number) return BadWord("--pin", text, "ITEM=PLACE");
    OTEG_ASSIGN_OR_RETURN(const Id id, ParseId(target.config, "item", item));
    given.rules.pins.push_back({id, *number});
  }
  for (const std::string& text : flags.caps) {
    const auto [family, most] = Halves(text, '=');
    const std::optional<int64_t> number = ParseInteger(most);
    if (!number) return BadWord("--cap", text, "FAMILY=COUNT, such as brand:=2");
    given.rules.caps.push_back({family, *number});
  }
  return given;
}

std::string FlagsOf(const PlacementRules& placement) {
  std::string text = (placement.count > 0 ? fmt::format(" --count {}", placement.count) : "") +
                     FlagsOf(placement.filter);
  std::vector<std::string> excluded(placement.excluded.size());
  std::ranges::transform(placement.excluded, excluded.begin(),
                         [](const Id& item) { return TextOf(item); });
  AddFlag("--exclude", excluded, text);
  for (const Boost& boost : placement.rules.boosts) text += FlagsOf(boost);
  for (const Pin& pin : placement.rules.pins)
    AddFlag("--pin", {fmt::format("{}={}", TextOf(pin.item), pin.place)}, text);
  for (const Cap& cap : placement.rules.caps)
    AddFlag("--cap", {fmt::format("{}={}", cap.family, cap.most)}, text);
  for (const Exclusion& exclusion : placement.rules.exclusions) {
    std::vector<std::string> types =
        exclusion.types.empty() ? std::vector<std::string>{"*"} : exclusion.types;
    const std::string age = exclusion.within ? SpanText(*exclusion.within) : "ever";
    for (std::string& type : types) type += exclusion.within ? '=' + age : "";
    exclusion.shown ? AddFlag("--exclude-shown", {age}, text)
                    : AddFlag("--exclude-type", types, text);
  }
  return text.substr(std::min<size_t>(1, text.size()));
}

}  // namespace oteg
