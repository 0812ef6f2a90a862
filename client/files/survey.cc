#include "files/survey.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "files/numbers.h"
#include "oteg/limits.h"
#include "oteg/status.h"

namespace oteg {
namespace {

// What one axis of a file holds.
class AxisSurvey {
 public:
  explicit AxisSurvey(bool keeps_labels) : keeps_labels_(keeps_labels) {}

  void Add(std::string_view text) {
    const std::optional<int64_t> index = ParseInteger(text);
    all_integers_ &= index.has_value();
    if (index && *index < kMaxIds) size_ = std::max(size_, *index + 1);
    if (keeps_labels_ && seen_.emplace(text).second) labels_.emplace_back(text);
  }

  bool all_integers() const { return all_integers_; }
  // Enough for every id: as keys if they were kept, else as indices.
  int64_t size() const { return keeps_labels_ ? std::max<int64_t>(1, std::ssize(labels_)) : size_; }
  // Numbers in their own order, so that neighbouring slices are neighbours; else as they came.
  std::vector<std::string> Labels() {
    if (all_integers_) std::ranges::stable_sort(labels_, {}, ParseInteger);
    return std::move(labels_);
  }

 private:
  bool keeps_labels_;
  bool all_integers_ = true;
  int64_t size_ = 1;
  absl::flat_hash_set<std::string> seen_;
  std::vector<std::string> labels_;
};

}  // namespace

absl::Status CompleteConfig(RowSource& source, absl::FunctionRef<absl::Status()> spool,
                            ModelConfig& config) {
  const SourceTraits traits = source.traits();
  const bool as_indices =
      config.ids == IdKind::kIndex || (traits.ids_are_indices && config.ids != IdKind::kKey);
  const bool needs_shape =
      config.raw || config.engine == EngineKind::kExact || config.engine == EngineKind::kProjected;
  const bool find_shape =
      (!config.m || !config.n) && (needs_shape || (as_indices && traits.ids_are_indices));
  const bool find_slices = traits.has_context && config.contexts.empty() && !config.clock &&
                           (!config.d || !traits.context_is_index);
  if (!find_shape && !find_slices) return absl::OkStatus();

  std::array<int64_t, 3> shape = traits.shape.value_or(std::array<int64_t, 3>());
  if (!traits.shape) {
    OTEG_RETURN_IF_ERROR(spool());
    OTEG_RETURN_IF_ERROR(source.Rewind(std::nullopt, false));
    AxisSurvey users(find_shape && !as_indices);
    AxisSurvey items(find_shape && !as_indices);
    AxisSurvey slices(find_slices && !traits.context_is_index);
    for (Row row;;) {
      OTEG_ASSIGN_OR_RETURN(const bool present, source.Next(row));
      if (!present) break;
      if (!row.problem.ok() || !row.value) continue;
      users.Add(row.user);
      items.Add(row.item);
      slices.Add(row.context);
      if (find_slices && slices.size() > kMaxSlices) {
        return Invalid("line {}: the slice column gives over {} slices, the most that a model has",
                       row.place, kMaxSlices);
      }
    }
    shape = {users.size(), items.size(), slices.size()};
    // With d given, integers are the slices' own numbers.
    if (find_slices && !(config.d && slices.all_integers())) config.contexts = slices.Labels();
  }
  if (find_slices) config.d = config.d.value_or(shape[2]);
  if (find_shape) {
    config.m = config.m.value_or(shape[0]);
    config.n = config.n.value_or(shape[1]);
    config.ids = as_indices ? IdKind::kIndex : IdKind::kKey;
  }
  return absl::OkStatus();
}

}  // namespace oteg
