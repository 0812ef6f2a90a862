// Checks on filters, rules and placements. An error names the field by its whole path.
#pragma once

#include "axis/id_table.h"
#include "oteg/rules.h"

namespace oteg {

absl::Status CheckFilter(const TagFilter& filter);
absl::Status CheckRules(const ModelConfig& config, const IdTable& items, const ListRules& rules);
absl::Status CheckPlacement(const ModelConfig& config, const IdTable& items,
                            const PlacementRules& placement);

}  // namespace oteg
