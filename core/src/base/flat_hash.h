// Abseil's hash tables, made safe to destroy after an allocation has failed.
#pragma once

#include <new>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"

namespace oteg {

// A table that fails to grow is left with its new capacity and its old memory. This one is then
// emptied, and that memory is lost.
// NOLINTBEGIN(readability-identifier-naming)
template <typename Table>
class SafeToDestroy : public Table {
 public:
  SafeToDestroy() = default;
  SafeToDestroy(const SafeToDestroy& other) : SafeToDestroy() {
    reserve(other.size());
    insert(other.begin(), other.end());
  }
  SafeToDestroy(SafeToDestroy&&) noexcept = default;
  SafeToDestroy& operator=(SafeToDestroy other) noexcept {
    Table::swap(other);
    return *this;
  }
  ~SafeToDestroy() = default;

  template <typename... Arguments>
  auto insert(Arguments&&... arguments) {
    return Grow([&] { return Table::insert(std::forward<Arguments>(arguments)...); });
  }
  template <typename... Arguments>
  auto try_emplace(Arguments&&... arguments) {
    return Grow([&] { return Table::try_emplace(std::forward<Arguments>(arguments)...); });
  }
  void reserve(size_t count) {
    Grow([&] { Table::reserve(count); });
  }
  template <typename... Arguments>
  void emplace(Arguments&&...) = delete;
  template <typename Key>
  void operator[](Key&&) = delete;

 private:
  template <typename Change>
  auto Grow(const Change& change) {
    try {
      return change();
    } catch (const std::bad_alloc&) {
      new (static_cast<Table*>(this)) Table();
      throw;
    }
  }
};
// NOLINTEND(readability-identifier-naming)

template <typename... Parameters>
using FlatSet = SafeToDestroy<absl::flat_hash_set<Parameters...>>;
template <typename... Parameters>
using FlatMap = SafeToDestroy<absl::flat_hash_map<Parameters...>>;

}  // namespace oteg
