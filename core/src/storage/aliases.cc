#include "oteg/internal/aliases.h"

#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

absl::Status MoveAlias(Aliases& aliases, const std::string& alias, const std::string& model,
                       absl::FunctionRef<bool(const std::string&)> is_model) {
  if (model.empty()) {
    if (aliases.erase(alias) > 0) return absl::OkStatus();
    return Error(Code::kNotFound, "alias = {}: there is no such alias", Quoted(alias));
  }
  if (is_model(alias)) {
    return Error(Code::kAlreadyExists, "alias = {}: a model has that name", Quoted(alias));
  }
  if (aliases.contains(model)) {
    return Invalid("model = {}: is an alias itself, of {}", Quoted(model), Quoted(aliases[model]));
  }
  if (!is_model(model))
    return Error(Code::kNotFound, "model = {}: there is no such model", Quoted(model));
  if (!aliases.contains(alias) && aliases.size() >= kMaxAliases) {
    return Error(Code::kResourceExhausted, "alias = {}: the limit of {} aliases has been reached",
                 Quoted(alias), kMaxAliases);
  }
  aliases[alias] = model;
  return absl::OkStatus();
}

absl::Status CheckNoAliasNamed(const Aliases& aliases, const std::string& name) {
  if (!aliases.contains(name)) return absl::OkStatus();
  return Error(Code::kAlreadyExists, "model = {}: an alias has that name", Quoted(name));
}

absl::Status CheckNoAliasFor(const Aliases& aliases, const std::string& model) {
  for (const auto& [alias, target] : aliases) {
    if (target != model) continue;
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
