#include "model/rule_codec.h"

#include "axis/id_codec.h"
#include "base/fields.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

enum FilterField : uint8_t { kFilterMarks = 1, kFilterNumbers, kFilterCatalogued };
enum PlacementField : uint8_t {
  kStoredCount = 1,
  kStoredFilter,
  kStoredExcluded,
  kStoredBoosts,
  kStoredPins,
  kStoredCaps,
  kStoredExclusions
};

void PutRange(Encoder& out, const NumberRange& range) {
  out.PutString(range.name);
  for (const std::optional<double>& bound :
       {range.at_least, range.above, range.at_most, range.below})
    out.PutOptional(bound);
}

NumberRange GetRange(Decoder& in) {
  const auto bound = [&] { return in.GetOptional<double>(); };
  return {in.GetString(), bound(), bound(), bound(), bound()};
}

void PutFilter(Encoder& out, const TagFilter& filter) {
  FieldWriter fields(out);
  fields.Field(kFilterMarks);
  for (const auto* names : {&filter.all, &filter.any, &filter.none}) PutStrings(out, *names);
  PutEach(fields.Field(kFilterNumbers), filter.numbers, PutRange);
  if (filter.catalogued) fields.Field(kFilterCatalogued);
  fields.End();
}

TagFilter GetFilter(Decoder& in) {
  TagFilter filter;
  FieldReader fields(in);
  if (fields.Require(kFilterMarks))
    filter = {GetStrings(in, kMaxTags), GetStrings(in, kMaxTags), GetStrings(in, kMaxTags)};
  if (fields.Has(kFilterNumbers)) filter.numbers = GetEach(in, kMaxNumbers, GetRange);
  filter.catalogued = fields.Has(kFilterCatalogued);
  fields.End();
  return filter;
}

void PutRule(Encoder& out, const Boost& boost) {
  PutFilter(out, boost.filter);
  out.Put(boost.factor);
  out.PutString(boost.number);
  out.Put(boost.power);
}

void PutRule(Encoder& out, const Pin& pin) {
  PutId(out, pin.item);
  out.Put(pin.place);
}

void PutRule(Encoder& out, const Cap& cap) {
  out.PutString(cap.family);
  out.Put(cap.most);
}

void PutRule(Encoder& out, const Exclusion& exclusion) {
  PutStrings(out, exclusion.types);
  out.PutOptional(exclusion.within ? std::optional(absl::ToInt64Microseconds(*exclusion.within))
                                   : std::nullopt);
  out.Put<uint8_t>(exclusion.shown);
}

Boost GetBoost(Decoder& in) {
  return {GetFilter(in), in.Get<double>(), in.GetString(), in.Get<double>()};
}
Pin GetPin(Decoder& in) { return {GetId(in), in.Get<int64_t>()}; }
Cap GetCap(Decoder& in) { return {in.GetString(), in.Get<int64_t>()}; }

Exclusion GetExclusion(Decoder& in) {
  Exclusion exclusion = {GetStrings(in, kMaxEventTypes)};
  if (const auto micros = in.GetOptional<int64_t>()) exclusion.within = absl::Microseconds(*micros);
  exclusion.shown = in.Get<uint8_t>() != 0;
  return exclusion;
}

}  // namespace

// Each rule ends in fields of its own, of which there are none yet.
void PutPlacement(Encoder& out, const PlacementRules& placement) {
  const auto put = [](Encoder& to, const auto& rule) {
    PutRule(to, rule);
    FieldWriter(to).End();
  };
  out.PutString(placement.name);
  FieldWriter fields(out);
  fields.Field(kStoredCount).PutVarint(placement.count);
  PutFilter(fields.Field(kStoredFilter), placement.filter);
  PutEach(fields.Field(kStoredExcluded), placement.excluded, PutId);
  PutEach(fields.Field(kStoredBoosts), placement.rules.boosts, put);
  PutEach(fields.Field(kStoredPins), placement.rules.pins, put);
  PutEach(fields.Field(kStoredCaps), placement.rules.caps, put);
  PutEach(fields.Field(kStoredExclusions), placement.rules.exclusions, put);
  fields.End();
}

PlacementRules GetPlacement(Decoder& in) {
  const auto get_all = [&](size_t most, const auto& get) {
    return GetEach(in, most, [&](Decoder& from) {
      auto rule = get(from);
      FieldReader(from).End();
      return rule;
    });
  };
  PlacementRules placement = {in.GetString()};
  FieldReader fields(in);
  if (fields.Has(kStoredCount)) placement.count = static_cast<int64_t>(in.GetVarint());
  if (fields.Has(kStoredFilter)) placement.filter = GetFilter(in);
  if (fields.Has(kStoredExcluded)) placement.excluded = GetEach(in, kMaxStoredExclusions, GetId);
  if (fields.Has(kStoredBoosts)) placement.rules.boosts = get_all(kMaxRules, GetBoost);
  if (fields.Has(kStoredPins)) placement.rules.pins = get_all(kMaxPins, GetPin);
  if (fields.Has(kStoredCaps)) placement.rules.caps = get_all(kMaxRules, GetCap);
  if (fields.Has(kStoredExclusions)) placement.rules.exclusions = get_all(kMaxRules, GetExclusion);
  fields.End();
  return placement;
}

}  // namespace oteg
