// What a model is: its shape, ids, engine and loss. docs/models.md explains each choice.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "oteg/engine_kind.h"

namespace oteg {

// The values of these enums are stored in snapshots, and equal those on the wire.
enum class IdKind : uint8_t { kUnspecified = 0, kIndex = 1, kKey = 2 };
enum class Loss : uint8_t {
  kUnspecified = 0,
  kSquared = 1,
  kAbsolute = 2,
  kLogistic = 3,
  kCustom = 4,
  kRanking = 5,  // Learns which item comes next, not a value. See docs/ranking.md.
};

// Lower-case names, such as "exact".
std::string_view NameOf(IdKind kind);
std::string_view NameOf(EngineKind kind);
std::string_view NameOf(Loss loss);

// Cuts local time into d equal slices that repeat, counted from Monday 1970-01-05 00:00.
struct Clock {
  absl::Duration period;
  std::string time_zone;  // An IANA name; empty means UTC.
};

// An empty config is valid: string keys, one slice, squared loss, the factored engine.
struct ModelConfig {
  // Users, items and slices. An axis with no m or n grows. With keys, m and n are capacities.
  std::optional<int64_t> m;
  std::optional<int64_t> n;
  std::optional<int64_t> d;
  IdKind ids = IdKind::kUnspecified;
  std::vector<std::string> contexts;  // Labels for the d slices.
  std::optional<Clock> clock;

  EngineKind engine = EngineKind::kUnspecified;
  Loss loss = Loss::kUnspecified;
  // Predictions stay inside this range, and values outside it are refused.
  std::optional<double> min_value;
  std::optional<double> max_value;

  // The paper's algorithm alone: no baseline, scaling, gain or clipping.
  bool raw = false;
  // The paper's parameters. tau and beta hold 1 or d numbers, with entry f equal to entry d - f.
  std::vector<double> tau;
  std::vector<double> beta;
  std::optional<double> lipschitz;
  std::optional<int64_t> horizon;
  std::optional<double> learning_rate;

  // For the factored engine.
  std::optional<int64_t> rank;
  std::optional<uint64_t> seed;

  // How many of the latest request ids are remembered.
  std::optional<int64_t> request_window;

  // How many distinct items each user's history holds. Without this a value model keeps none.
  std::optional<int64_t> history_length;
  // Once there are this many users, a new one makes the model forget the one idle for longest. A
  // ranking model first forgets those who have taken nothing.
  std::optional<int64_t> max_users;

  // The arithmetic by which the model learns, which it keeps for life. A new value model that is
  // not raw has 2, unless it asks for 1; raw and ranking models have only 1.
  std::optional<int64_t> learning_rule;
};

// Checks `config` and fills in every default, so that a stored model never depends on a later
// release's choices. Resolving twice changes nothing. Errors are INVALID_ARGUMENT, and name the
// field, the value and the rule.
absl::StatusOr<ModelConfig> Resolve(ModelConfig config);

}  // namespace oteg
