// Results, as text for people and as JSON for programs.
#pragma once

#include <nlohmann/json.hpp>
#include <span>
#include <string>

#include "cli/arguments.h"

namespace oteg {

using Json = nlohmann::ordered_json;

// Prints one or the other on standard output, as --json says.
absl::Status Report(const Arguments& arguments, const Json& json, const std::string& text);

void TellIfUnknown(const Arguments& arguments, bool unknown, std::string_view role);

Json JsonOf(const Id& id);
// As the API spells it: {"item": "tea"}, or {"j": 7}.
Json JsonOfItem(const Id& id);
Json JsonOfUser(const Id& id);
Json JsonOf(const Losses& losses);
Json JsonOf(const RankingQuality& quality);
Json JsonOf(const Reasons& reasons);
Json JsonOf(const SnapshotInfo& snapshot);
Json JsonOf(const ModelInfo& info);

// Over some points of a curve, which start after step `start`.
RankingQuality MeanOf(std::span<const RankingPoint> points, int64_t start);

// "exact engine, 80 x 25 x 108, index ids, squared loss"
std::string Summary(const ModelConfig& config);
// "0.71 (baseline alone 0.74, running mean 1.1)"
std::string Summary(const Losses& losses);
std::string Summary(const RankingQuality& quality);
// "goes with tea, milk; trending"
std::string Summary(const Reasons& reasons);
std::string Summary(const SnapshotInfo& snapshot);
std::string_view NameOf(ModelState state);
// All that `oteg model show` prints.
std::string Details(const ModelInfo& info);

}  // namespace oteg
