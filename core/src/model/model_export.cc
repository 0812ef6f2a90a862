// Whole tensors. On an axis of indices with a given size, position i is index i; on any other
// axis positions follow the slots.
#include "base/checks.h"
#include "model/model_state.h"

namespace oteg {
namespace {

size_t LengthOf(const IdTable& axis) { return axis.index_count().value_or(axis.slots()); }

// The slot at each position; kNoSlot where feedback has named no id.
std::vector<uint32_t> SlotsOf(const IdTable& axis) {
  std::vector<uint32_t> slots(LengthOf(axis), kNoSlot);
  for (uint32_t slot = 0; slot < axis.slots(); ++slot) {
    if (axis.InUse(slot))
      slots[axis.index_count() ? std::get<int64_t>(axis.At(slot)) : slot] = slot;
  }
  return slots;
}

std::vector<Id> LabelsOf(const IdTable& axis) {
  std::vector<Id> labels(axis.index_count() ? 0 : axis.slots());
  for (uint32_t slot = 0; slot < labels.size(); ++slot) labels[slot] = axis.At(slot);
  return labels;
}

absl::Status CheckSize(std::string_view what, size_t rows, size_t columns, int64_t depth,
                       size_t entry_bytes) {
  // An empty axis counts as one, since the other is still listed.
  const auto count = [](size_t size) { return static_cast<double>(std::max<size_t>(size, 1)); };
  const double bytes = count(rows) * count(columns) * count(depth * entry_bytes);
  if (bytes <= static_cast<double>(kMaxExportBytes)) return absl::OkStatus();
  return Error(Code::kResourceExhausted, "the {} is {} x {} x {}, or {}: an export is at most {}",
               what, rows, columns, depth, HumanBytes(bytes), HumanBytes(kMaxExportBytes));
}

}  // namespace

AxisLabels Model::Labels() const { return {LabelsOf(state_->users), LabelsOf(state_->items)}; }

absl::StatusOr<RealTensor> Model::PredictAll() const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckSize("predicted cube", LengthOf(state.users), LengthOf(state.items),
                                 *state.config.d, sizeof(double)));
  return state.learner->PredictAll(SlotsOf(state.users), SlotsOf(state.items));
}

absl::StatusOr<ComplexTensor> Model::Embedding() const {
  const State& state = *state_;
  const size_t size = 2 * (LengthOf(state.users) + LengthOf(state.items));
  OTEG_RETURN_IF_ERROR(CheckSize("embedding", size, size, *state.config.d, sizeof(Complex)));
  ComplexTensor by_slot = state.learner->engine().Embedding();
  if (state.config.engine != EngineKind::kFactored) return by_slot;

  // The factored engine has rows only for the ids in use, in the order in which they came.
  std::vector<uint32_t> rows;
  size_t first_row = 0;
  for (const IdTable* axis : {&state.users, &state.items, &state.users, &state.items}) {
    for (const uint32_t slot : SlotsOf(*axis))
      rows.push_back(slot == kNoSlot ? kNoSlot : first_row + slot);
    first_row += axis->slots();
  }
  ComplexTensor embedding(size, size, by_slot.depth());
  for (size_t a = 0; a < size; ++a) {
    for (size_t b = 0; b < size; ++b) {
      if (rows[a] == kNoSlot || rows[b] == kNoSlot) continue;
      std::copy_n(&by_slot(rows[a], rows[b], 0), by_slot.depth(), &embedding(a, b, 0));
    }
  }
  return embedding;
}

}  // namespace oteg
