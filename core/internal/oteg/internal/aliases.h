// The rules for aliases, which a local journal and a shared log both apply.
#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "oteg/internal/codec.h"
#include "oteg/registry.h"

namespace oteg {

// In the Aliases that are stored, and in those here, each has this form of its Split. That of a
// plain one is its model's name. The arms of any other have passed CheckArms.
std::string StoredFormOf(const Split& split);
Split SplitFrom(const std::string& stored);

absl::Status CheckArms(const std::vector<Arm>& arms);
// Each once, in the order of the arms.
std::vector<std::string> ModelsOf(const Split& split);

// Points `alias` at a stored form, or deletes it if that is empty. A refusal changes nothing.
absl::Status MoveAlias(Aliases& aliases, const std::string& alias, const std::string& stored,
                       absl::FunctionRef<bool(const std::string&)> is_model);

// Whether a model may be created with this name; and whether the one that has it may be deleted.
absl::Status CheckNoAliasNamed(const Aliases& aliases, const std::string& name);
absl::Status CheckNoAliasFor(const Aliases& aliases, const std::string& model);

void PutAliases(Encoder& out, const Aliases& aliases);
Aliases GetAliases(Decoder& in);

}  // namespace oteg
