// For tables so large that cache and TLB misses are most of an event's time.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <new>
#include <span>
#include <vector>

namespace oteg {

// About what the allocator adds to each block.
inline constexpr size_t kAllocationOverheadBytes = 16;

// These start loading into the cache, and change no result. GCC would take a function that only
// prefetches for one with no effect, and drop the calls to it; the empty statement prevents that.
inline void PrefetchLine(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}
template <typename T>
void Prefetch(std::span<const T> values) {
  constexpr size_t kLineBytes = 64;
  const auto* bytes = reinterpret_cast<const char*>(values.data());
  for (size_t at = 0; at < values.size_bytes(); at += kLineBytes) PrefetchLine(bytes + at);
  PrefetchLine(bytes + values.size_bytes() - 1);
}

// Has the system supply the pages of a block of zeros now, rather than when each is first written.
inline void MakeResident(std::span<std::byte> zeros) {
  constexpr size_t kPageBytes = 4096;
  for (size_t at = 0; at < zeros.size(); at += kPageBytes)
    static_cast<volatile std::byte&>(zeros[at]) = std::byte{0};
}

// Asks for huge pages behind a large block. In a smaller one, the unused end of the last would be
// a large share.
template <typename T>
struct HugePageAllocator {
  using value_type = T;
  static constexpr size_t kPageBytes = size_t{2} << 20;
  static constexpr size_t kLargeBytes = 4 * kPageBytes;

  HugePageAllocator() = default;
  template <typename Other>
  HugePageAllocator(const HugePageAllocator<Other>& /*other*/) {}  // NOLINT(*-explicit-*)
  bool operator==(const HugePageAllocator&) const = default;

  static std::align_val_t AlignmentOf(size_t count) {
    return std::align_val_t{count * sizeof(T) >= kLargeBytes ? kPageBytes : 64};
  }
  T* allocate(size_t count) {
    void* block = ::operator new(count * sizeof(T), AlignmentOf(count));
    if (count * sizeof(T) >= kLargeBytes) madvise(block, count * sizeof(T), MADV_HUGEPAGE);
    return static_cast<T*>(block);
  }
  void deallocate(T* block, size_t count) { ::operator delete(block, AlignmentOf(count)); }
};

template <typename T>
using LargeVector = std::vector<T, HugePageAllocator<T>>;

}  // namespace oteg
