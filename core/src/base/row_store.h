#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>
#include <vector>

#include "base/memory.h"
#include "base/pauses.h"
#include "oteg/internal/codec.h"

namespace oteg {

// A growing table of equal-width rows. It grows by chunks of 8 to 16 MiB, so a large table is
// never copied and never holds twice its size. Only plain data can be stored.
template <typename T>
class RowStore {
 public:
  explicit RowStore(size_t width)
      : width_(width), shift_(std::bit_width((size_t{1} << 23) / (width * sizeof(T)))) {}

  size_t size() const { return size_; }
  size_t width() const { return width_; }
  size_t MemoryBytes() const { return size_ * width_ * sizeof(T); }
  // The most that this many more rows add, even while the first chunk is copied to a larger one.
  size_t GrowthOver(size_t rows) const {
    const bool is_copied = chunks_.size() == 1 && (size_ + rows) * width_ > chunks_[0].capacity();
    return (rows + (is_copied ? std::min(size_ + rows, size_t{1} << shift_) : 0)) * width_ *
           sizeof(T);
  }

  std::span<T> operator[](size_t row) { return {&chunks_[row >> shift_][Start(row)], width_}; }
  std::span<const T> operator[](size_t row) const {
    return {&chunks_[row >> shift_][Start(row)], width_};
  }

  // Adds rows of zeros until there are `rows`. Spans of earlier rows become invalid.
  void GrowTo(size_t rows) {
    while (size_ < rows) {
      if (size_ == chunks_.size() << shift_) chunks_.emplace_back();
      if (chunks_.size() > 1) chunks_.back().reserve(width_ << shift_);
      size_ = std::min(rows, chunks_.size() << shift_);
      chunks_.back().resize(Start(size_ - 1) + width_);
    }
  }

  void ForEach(Pauses& pauses, const auto& change) {
    for (size_t row = 0; row < size_; ++row) {
      std::ranges::for_each((*this)[row], change);
      pauses.AfterRow();
    }
  }
  void Zero(Pauses& pauses) {
    ForEach(pauses, [](T& value) { value = {}; });
  }

  // The rows, in order, as a few contiguous runs.
  std::span<LargeVector<T>> chunks() { return chunks_; }
  std::span<const LargeVector<T>> chunks() const { return chunks_; }

  void Save(Encoder& out) const {
    for (const LargeVector<T>& chunk : chunks_) out.PutArray<T>(chunk);
  }
  // Replaces the contents with `rows` rows made of finite floats.
  void Load(Decoder& in, size_t rows) {
    *this = RowStore(width_);
    if (rows == 0 || !in.Holds(rows, width_ * sizeof(T))) return;
    chunks_.emplace_back().reserve(width_ * std::min(rows, size_t{1} << shift_));
    // In pieces that stay in the cache from their zeroing to their check. None spans two chunks.
    const size_t piece = size_t{1} << (shift_ - std::min<size_t>(shift_, 7));
    for (size_t first = 0; first < rows; first += piece) {
      const size_t count = std::min(piece, rows - first);
      GrowTo(first + count);
      in.GetFiniteArray<T, float>({(*this)[first].data(), count * width_});
    }
  }

 private:
  size_t Start(size_t row) const { return (row & ((size_t{1} << shift_) - 1)) * width_; }

  size_t width_;
  size_t shift_;  // A full chunk holds 2^shift_ rows.
  size_t size_ = 0;
  std::vector<LargeVector<T>> chunks_;
};

}  // namespace oteg
