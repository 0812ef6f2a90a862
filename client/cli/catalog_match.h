// A shop's log and its catalogue may name the same items by different ids.
#pragma once

#include <string>
#include <vector>

#include "oteg/client.h"

namespace oteg {

// Keeps a few distinct items from all over a file. `row` counts from 1.
void AddToSample(const Id& item, int64_t row, std::vector<Id>& sample);

enum class ItemSource : uint8_t { kLog, kCatalog };

// Warns if the model has items from the other source, and none of those is in the sample.
void WarnIfNoneMatch(Client& client, const std::string& model, const std::vector<Id>& sample,
                     ItemSource source);
// The warning itself, with an id of each.
void WarnOfOtherIds(const Id& in_log, const Id& in_catalog);

}  // namespace oteg
