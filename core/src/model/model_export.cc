// Whole tensors. On an axis of indices with a given size, position i is index i; on any other
// axis positions follow the slots.
#include "base/checks.h"
#include "engine/embedding.h"
#include "model/model_state.h"

namespace oteg {
namespace {

size_t LengthOf(const IdTable& axis) { return axis.index_count().value_or(axis.slots()); }

// The slot at each position; kNoSlot where feedback has named no id.
std::vector<uint32_t> SlotsOf(const IdTable& axis) {
  std::vector<uint32_t> slots(LengthOf(axis), kNoSlot);
  for (uint32_t slot = 0; slot < axis.slots(); ++slot) {
    if (axis.InUse(slot))
      slots[axis.index_count() ? std::get<int64_t>(axis.Copy(slot)) : slot] = slot;
  }
  return slots;
}

std::vector<Id> LabelsOf(const IdTable& axis) {
  std::vector<Id> labels(axis.index_count() ? 0 : axis.slots());
  for (uint32_t slot = 0; slot < labels.size(); ++slot) labels[slot] = axis.Copy(slot);
  return labels;
}

// `engine_bytes` is the work space of the engine.
absl::StatusOr<TensorLayout> LayoutOf(std::string_view what, size_t rows, size_t columns,
                                      const Axes& axes, size_t entry_bytes, size_t engine_bytes) {
  const auto depth = static_cast<size_t>(*axes.config.d);
  // An empty axis counts as one, since the other is still listed.
  const auto count = [](size_t size) { return static_cast<double>(std::max<size_t>(size, 1)); };
  const double bytes = count(rows) * count(columns) * count(depth * entry_bytes);
  if (bytes > static_cast<double>(kMaxExportBytes)) {
    return Error(Code::kResourceExhausted, "the {} is {} x {} x {}, or {}: an export is at most {}",
                 what, rows, columns, depth, HumanBytes(bytes), HumanBytes(kMaxExportBytes));
  }
  const size_t positions = 2 * (rows + columns) * sizeof(uint32_t);
  const size_t labels = axes.users.MemoryBytes() + axes.items.MemoryBytes();
  return TensorLayout{rows, columns, depth,
                      positions + labels + columns * (depth + 1) * entry_bytes +
                          (axes.config.engine == EngineKind::kFactored ? 0 : engine_bytes)};
}

template <typename Scalar, typename Write>
absl::StatusOr<Tensor<Scalar>> Collect(const absl::StatusOr<TensorLayout>& layout,
                                       const Write& write) {
  OTEG_RETURN_IF_ERROR(layout.status());
  Tensor<Scalar> tensor(layout->rows, layout->columns, layout->depth);
  auto next = tensor.values().begin();
  OTEG_RETURN_IF_ERROR(write([&](std::span<const Scalar> row) {
    next = std::ranges::copy(row, next).out;
    return absl::OkStatus();
  }));
  return tensor;
}

}  // namespace

AxisLabels Model::Labels() const { return {LabelsOf(state_->users), LabelsOf(state_->items)}; }

// The paper's engines hold the cube, and its Fourier transform twice.
absl::StatusOr<TensorLayout> Model::LayoutOfPredictions() const {
  const size_t m = LengthOf(state_->users);
  const size_t n = LengthOf(state_->items);
  return LayoutOf("predicted cube", m, n, state_->axes(), sizeof(double),
                  m * n * *state_->config.d * (sizeof(double) + 2 * sizeof(Complex)));
}

// They hold a p x p block of each kept face, and a few more to compute one.
absl::StatusOr<TensorLayout> Model::LayoutOfEmbedding() const {
  constexpr size_t kWorkBlocks = 4;
  const size_t p = LengthOf(state_->users) + LengthOf(state_->items);
  return LayoutOf("embedding", 2 * p, 2 * p, state_->axes(), sizeof(Complex),
                  p * p * (*state_->config.d / 2 + 1 + kWorkBlocks) * sizeof(Complex));
}

absl::Status Model::WritePredictions(RowSink<double> sink, const Cancellation& cancellation) const {
  OTEG_RETURN_IF_ERROR(LayoutOfPredictions().status());
  return state_->learner->PredictAll(SlotsOf(state_->users), SlotsOf(state_->items), sink,
                                     cancellation);
}

absl::Status Model::WriteEmbedding(RowSink<Complex> sink, const Cancellation& cancellation) const {
  const State& state = *state_;
  OTEG_ASSIGN_OR_RETURN(const TensorLayout layout, LayoutOfEmbedding());
  // The factored engine has rows only for the ids in use, in the order in which they came.
  const bool by_slot = state.config.engine == EngineKind::kFactored;
  std::vector<uint32_t> rows;
  size_t first_row = 0;
  for (const IdTable* axis : {&state.users, &state.items, &state.users, &state.items}) {
    for (const uint32_t slot : SlotsOf(*axis)) {
      const size_t own = by_slot ? first_row + slot : rows.size();
      rows.push_back(by_slot && slot == kNoSlot ? kNoSlot : own);
    }
    first_row += axis->slots();
  }
  const EmbeddingEntries entries = state.learner->Embedding(cancellation);
  ComplexTensor row(1, layout.columns, layout.depth);
  for (const uint32_t a : rows) {
    OTEG_RETURN_IF_ERROR(Poll(cancellation));
    std::ranges::fill(row.values(), 0);
    for (size_t b = 0; a != kNoSlot && b < rows.size(); ++b) {
      if (rows[b] == kNoSlot) continue;
      FillEmbeddingTube(entries, state.axes().extent(), a, rows[b], {&row(0, b, 0), row.depth()});
    }
    OTEG_RETURN_IF_ERROR(sink(row.values()));
  }
  return absl::OkStatus();
}

absl::StatusOr<RealTensor> Model::PredictAll() const {
  return Collect<double>(LayoutOfPredictions(),
                         [this](RowSink<double> sink) { return WritePredictions(sink); });
}

absl::StatusOr<ComplexTensor> Model::Embedding() const {
  return Collect<Complex>(LayoutOfEmbedding(),
                          [this](RowSink<Complex> sink) { return WriteEmbedding(sink); });
}

}  // namespace oteg
