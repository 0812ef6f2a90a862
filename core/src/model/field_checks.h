// Checks on the fields of events, requests, items and users that need no model.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "axis/id_table.h"
#include "oteg/catalog.h"
#include "oteg/config.h"

namespace oteg {

// A tag, or another name of that size.
absl::Status CheckTag(std::string_view field, std::string_view text);
absl::Status CheckTags(std::string_view field, const std::vector<std::string>& tags, size_t most);
absl::Status CheckTagsInCall(std::string_view field, size_t tags);
absl::Status CheckTime(std::string_view field, std::optional<absl::Time> time);
// Of an event or a request, for a model with this config.
absl::Status CheckTimeAndTags(const ModelConfig& config, std::optional<absl::Time> time,
                              const std::vector<std::string>& tags);
// All of an event but its cell and its request id.
absl::Status CheckEventFields(const ModelConfig& config, const Event& event);
// This depends on a clock, so it is made before an event is journalled, and never on replay.
absl::Status CheckNotAhead(const ModelConfig& config, const Event& event, absl::Time now);
absl::Status CheckNotAhead(std::optional<absl::Time> time, absl::Time now);
absl::Status CheckIds(std::string_view field, const IdTable& items, const std::vector<Id>& ids);
// All of an item but its id.
absl::Status CheckItemFields(const Item& item, ItemFields fields);
absl::Status CheckEditFields(const ItemEdit& edit);
// For a field that is set, and that no other kind of model can honour.
absl::Status CheckRanks(const ModelConfig& config, std::string_view what);

// What an error about the event at `at`, in a batch of `size`, starts with.
std::string EventPrefix(size_t at, size_t size);
std::string ReportPrefix(size_t at, size_t size);

}  // namespace oteg
