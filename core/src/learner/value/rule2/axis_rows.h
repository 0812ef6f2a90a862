#pragma once

#include <array>

#include "axis/id_table.h"
#include "base/row_store.h"
#include "engine/engine.h"

namespace oteg {

enum Axis : uint8_t { kUserAxis, kItemAxis, kSliceAxis, kAxes };

inline std::array<uint32_t, kAxes> SlotsOf(Index cell) {
  return {cell.user, cell.item, cell.slice};
}

// One Record, made of floats and zero at first, for each user, each item and each slice.
template <PlainData Record>
class AxisRows {
 public:
  explicit AxisRows(size_t depth) { rows_[kSliceAxis].GrowTo(depth); }

  Record& At(size_t axis, uint32_t slot) { return rows_[axis][slot][0]; }
  // It takes kNoSlot.
  Record Get(size_t axis, uint32_t slot) const {
    return slot == kNoSlot ? Record{} : rows_[axis][slot][0];
  }
  void ForEach(size_t axis, const auto& change) {
    for (LargeVector<Record>& chunk : rows_[axis].chunks()) std::ranges::for_each(chunk, change);
  }
  void ForEach(Pauses& pauses, const auto& change) {
    for (RowStore<Record>& rows : rows_) rows.ForEach(pauses, change);
  }

  void Prefetch(Index cell) const {
    PrefetchLine(rows_[kUserAxis][cell.user].data());
    PrefetchLine(rows_[kItemAxis][cell.item].data());
  }
  void GrowTo(Extent extent) {
    rows_[kUserAxis].GrowTo(extent.users);
    rows_[kItemAxis].GrowTo(extent.items);
  }

  size_t MemoryBytes() const {
    return rows_[0].MemoryBytes() + rows_[1].MemoryBytes() + rows_[2].MemoryBytes();
  }
  void Save(Encoder& out) const {
    for (const RowStore<Record>& rows : rows_) rows.Save(out);
  }
  void Load(Decoder& in, Extent extent) {
    rows_[kUserAxis].Load(in, extent.users);
    rows_[kItemAxis].Load(in, extent.items);
    rows_[kSliceAxis].Load(in, rows_[kSliceAxis].size());
  }

 private:
  std::array<RowStore<Record>, kAxes> rows_ = {RowStore<Record>(1), RowStore<Record>(1),
                                               RowStore<Record>(1)};
};

}  // namespace oteg
