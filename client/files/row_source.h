// A file of observations, whatever its format, before a model gives its text a meaning.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "files/time_column.h"

namespace oteg {

// Its text is valid until the next row is read.
struct Row {
  int64_t place = 0;            // A line or an entry, from 1.
  absl::Status problem;         // If not OK, the row is bad and the rest means nothing.
  std::optional<double> value;  // If absent, the rest means nothing.
  std::string_view user;
  std::string_view item;
  std::string_view context;  // Several columns are joined by '|'.
  absl::Time time;
  std::string_view request_id;
  // Only if the pass is for a ranking model.
  bool has_date = false;  // `time` is when it happened.
  std::string_view type;
  std::vector<std::string> tags;
};

struct SourceTraits {
  std::string_view place_name;  // "line"
  bool has_context = false;
  bool has_time = false;
  bool ids_are_indices = false;
  bool context_is_index = false;
  std::optional<std::array<int64_t, 3>> shape;
  bool has_request_ids = false;
  bool has_dates = false;         // In this pass.
  bool has_false_clicks = false;  // A row that looks like no engagement has been taken for one.
};

class RowSource {
 public:
  virtual ~RowSource() = default;

  virtual SourceTraits traits() const = 0;
  // Notes which of the file's parts are what.
  virtual void Describe(bool with_context, bool with_time, bool for_ranking) const = 0;
  // Starts a pass. Times are read only if they have a use.
  virtual absl::Status Rewind(const std::optional<TimeUse>& times, bool for_ranking) = 0;
  // The share of the first rows that come well after a later one.
  virtual double BackwardShare() const { return 0; }
  // False at the end. After an error no later row can be read, unless it is DEADLINE_EXCEEDED.
  virtual absl::StatusOr<bool> Next(Row& row) = 0;
};

// Copies a pipe to a temporary file. Where it may be a live feed, a note says what it waits for.
absl::Status SpoolToFind(std::string_view what, Input& input, const FileOptions& options,
                         const Note& note);

// The arguments outlive the result.
absl::StatusOr<std::unique_ptr<RowSource>> OpenTable(Input& input, const FileOptions& options,
                                                     const Note& note, const std::string& name);
absl::StatusOr<std::unique_ptr<RowSource>> OpenNpy(Input& input, const Note& note);

inline constexpr std::string_view kNpyMagic = "\x93NUMPY";

}  // namespace oteg
