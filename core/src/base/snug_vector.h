#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "base/memory.h"

namespace oteg {

// For the many short lists of plain data: half the size of a std::vector, and with at most a
// quarter of spare room.
template <typename T>
class SnugVector {
 public:
  SnugVector() = default;
  explicit SnugVector(std::span<const T> values) { MoveTo(values, RoomFor(values.size())); }
  SnugVector(SnugVector&& other) noexcept { *this = std::move(other); }
  SnugVector& operator=(SnugVector&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* begin() { return data_.get(); }
  T* end() { return begin() + size_; }
  const T* begin() const { return data_.get(); }
  const T* end() const { return begin() + size_; }
  size_t HeapBytes() const {
    return empty() ? 0 : RoomFor(size_) * sizeof(T) + kAllocationOverheadBytes;
  }

  T& Insert(size_t place, const T& value) {
    if (size_ == RoomFor(size_)) MoveTo(*this, RoomFor(size_ + 1));
    std::copy_backward(begin() + place, end(), end() + 1);
    ++size_;
    return data_[place] = value;
  }
  // Removes one, and inserts `value` among the rest.
  T& Replace(size_t removed, size_t place, const T& value) {
    std::copy(begin() + removed + 1, end(), begin() + removed);
    std::copy_backward(begin() + place, end() - 1, end());
    return data_[place] = value;
  }
  // Returns whether there were any.
  bool EraseIf(const auto& is_gone) {
    const size_t left = std::remove_if(begin(), end(), is_gone) - begin();
    const size_t before = std::exchange(size_, left);
    if (RoomFor(left) < RoomFor(before)) MoveTo(*this, RoomFor(left));
    return left < before;
  }

 private:
  static size_t RoomFor(size_t size) {
    const size_t step = std::max<size_t>(1, std::bit_floor(size) / 4);
    return (size + step - 1) / step * step;
  }
  // NOLINTBEGIN(*-c-arrays)
  void MoveTo(std::span<const T> values, size_t room) {
    auto block = room > 0 ? std::make_unique_for_overwrite<T[]>(room) : nullptr;
    std::ranges::copy(values, block.get());
    data_ = std::move(block);
    size_ = values.size();
  }

  std::unique_ptr<T[]> data_;
  // NOLINTEND(*-c-arrays)
  uint32_t size_ = 0;
};

}  // namespace oteg
