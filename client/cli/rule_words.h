// Rules, as the command line spells them.
#pragma once

#include "cli/target.h"

namespace oteg {

absl::StatusOr<TagFilter> FilterOf(const RuleFlags& flags);
// All that the flags give, under the name of --placement.
absl::StatusOr<PlacementRules> RulesOf(const Arguments& arguments, Target& target);
// The flags that would give them, as far as flags can.
std::string FlagsOf(const PlacementRules& placement);

}  // namespace oteg
