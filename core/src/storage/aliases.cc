#include "oteg/internal/aliases.h"

#include <cmath>

#include "base/fields.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// No name starts with it.
constexpr char kSplitMark = '\0';
enum SplitField : uint8_t { kArms = 1, kStartTime };
enum ArmField : uint8_t { kArmShare = 1, kArmBestSellers };

bool IsBehind(const std::string& stored, const std::string& model) {
  return std::ranges::count(SplitFrom(stored).arms, model, &Arm::model) > 0;
}

}  // namespace

std::string StoredFormOf(const Split& split) {
  if (split.is_plain()) return split.arms[0].model;
  Encoder out;
  out.Put(kSplitMark);
  FieldWriter fields(out);
  fields.Field(kArms).PutVarint(split.arms.size());
  for (const Arm& arm : split.arms) {
    out.PutString(arm.model);
    FieldWriter parts(out);
    parts.Field(kArmShare).Put(arm.share);
    if (arm.best_sellers) parts.Field(kArmBestSellers);
    parts.End();
  }
  if (split.start_time) fields.Field(kStartTime).Put(absl::ToUnixMicros(*split.start_time));
  fields.End();
  return std::move(out.bytes());
}

// One that cannot be read stands for a model that cannot exist.
Split SplitFrom(const std::string& stored) {
  Decoder in(stored);
  if (in.Get<char>() != kSplitMark) return {{{stored, 1}}};
  Split split;
  FieldReader fields(in);
  for (size_t count = fields.Require(kArms) ? in.GetCount(1) : 0; count > 0; --count) {
    Arm& arm = split.arms.emplace_back(Arm{in.GetString()});
    FieldReader parts(in);
    if (parts.Has(kArmShare)) arm.share = in.Get<double>();
    arm.best_sellers = parts.Has(kArmBestSellers);
    parts.End();
  }
  if (fields.Has(kStartTime)) split.start_time = absl::FromUnixMicros(in.Get<int64_t>());
  fields.End();
  return in.ok() && CheckArms(split.arms).ok() ? split : Split{{{"?", 1}}};
}

absl::Status CheckArms(const std::vector<Arm>& arms) {
  if (arms.empty() || arms.size() > kMaxArms)
    return Invalid("arms has {} entries: an alias has 1 to {}", arms.size(), kMaxArms);
  double sum = 0;
  for (size_t at = 0; at < arms.size(); ++at) {
    const Arm& arm = arms[at];
    OTEG_RETURN_IF_ERROR(CheckName(fmt::format("arms[{}].model", at), arm.model));
    if (!(arm.share >= kLeastArmShare && arm.share <= 1) && (arm.share != 0 || at == 0)) {
      return Invalid(
          "arms[{}].share = {}: must be from {} to 1, or 0 for a shadow, which is never the first",
          at, arm.share, kLeastArmShare);
    }
    sum += arm.share;
  }
  // Three thirds may be written as 0.333 each.
  return std::abs(sum - 1) < 0.002
             ? absl::OkStatus()
             : Invalid("the arms' shares come to {:g}: they must come to 1", sum);
}

std::vector<std::string> ModelsOf(const Split& split) {
  std::vector<std::string> models;
  for (const Arm& arm : split.arms) {
    if (std::ranges::count(models, arm.model) == 0) models.push_back(arm.model);
  }
  return models;
}

absl::Status MoveAlias(Aliases& aliases, const std::string& alias, const std::string& stored,
                       absl::FunctionRef<bool(const std::string&)> is_model) {
  if (stored.empty()) {
    if (aliases.erase(alias) > 0) return absl::OkStatus();
    return Error(Code::kNotFound, "alias = {}: there is no such alias", Quoted(alias));
  }
  if (is_model(alias)) {
    return Error(Code::kAlreadyExists, "alias = {}: a model has that name", Quoted(alias));
  }
  const Split split = SplitFrom(stored);
  for (const std::string& model : ModelsOf(split)) {
    if (aliases.contains(model)) {
      return Invalid("model = {}: is an alias itself, of {}", Quoted(model),
                     Quoted(SplitFrom(aliases[model]).arms[0].model));
    }
    if (!is_model(model))
      return Error(Code::kNotFound, "model = {}: there is no such model", Quoted(model));
    const auto is_another_experiment = [&](const Aliases::value_type& other) {
      return other.first != alias && SplitFrom(other.second).start_time &&
             IsBehind(other.second, model);
    };
    if (split.start_time &&
        std::cmp_greater_equal(std::ranges::count_if(aliases, is_another_experiment),
                               kMaxExperiments))
      return Error(Code::kResourceExhausted, "model = {}: is in {} experiments, which is the limit",
                   Quoted(model), kMaxExperiments);
  }
  if (!aliases.contains(alias) && aliases.size() >= kMaxAliases) {
    return Error(Code::kResourceExhausted, "alias = {}: the limit of {} aliases has been reached",
                 Quoted(alias), kMaxAliases);
  }
  aliases[alias] = stored;
  return absl::OkStatus();
}

absl::Status CheckNoAliasNamed(const Aliases& aliases, const std::string& name) {
  if (!aliases.contains(name)) return absl::OkStatus();
  return Error(Code::kAlreadyExists, "model = {}: an alias has that name", Quoted(name));
}

absl::Status CheckNoAliasFor(const Aliases& aliases, const std::string& model) {
  for (const auto& [alias, target] : aliases) {
    if (!IsBehind(target, model)) continue;
    return Error(Code::kFailedPrecondition, "model = {}: move or delete its alias {} first",
                 Quoted(model), Quoted(alias));
  }
  return absl::OkStatus();
}

void PutAliases(Encoder& out, const Aliases& aliases) {
  out.PutVarint(aliases.size());
  for (const auto& [alias, model] : aliases) {
    out.PutString(alias);
    out.PutString(model);
  }
}

Aliases GetAliases(Decoder& in) {
  Aliases aliases;
  for (size_t count = in.GetCount(2); count > 0; --count) {
    std::string& model = aliases[in.GetString()];
    model = in.GetString();
  }
  return aliases;
}

}  // namespace oteg
