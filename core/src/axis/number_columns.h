#pragma once

#include <cmath>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "axis/id_table.h"

namespace oteg {

// Items' numbers: a column for each name, so that a filter can scan one, and a change is one store.
// A name keeps its column for as long as some item has it. NaN stands for no number.
class NumberColumns {
 public:
  // A model learns from the others, if they are among the first kMaxLearntNumbers columns.
  static bool IsOnlyForRules(std::string_view name) { return name.starts_with('_'); }

  // kNoSlot if no item has it.
  uint32_t Find(std::string_view name) const;
  size_t names() const;
  // A bit for each column that is learnt from.
  uint32_t learnt() const { return learnt_; }
  // By slot, up to the last that has needed one. It takes kNoSlot.
  std::span<const double> ValuesOf(uint32_t column) const {
    return column < columns_.size() ? columns_[column].values : std::span<const double>();
  }
  static double At(std::span<const double> values, uint32_t item) {
    return item < values.size() ? values[item] : NAN;
  }
  // Calls visit(name, value) for each of the item's numbers.
  void ForEach(uint32_t item, const auto& visit) const {
    for (const Column& column : columns_) {
      if (const double value = At(column.values, item); !std::isnan(value))
        visit(column.name, value);
    }
  }

  // There is room for the name. Returns its column, or kNoSlot if nothing has changed.
  uint32_t Set(uint32_t item, std::string_view name, double value);

  size_t MemoryBytes() const;
  // The most that it adds to give each of `slots` this number.
  size_t GrowthOver(std::string_view name, size_t slots) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, const IdTable& items);

 private:
  struct Column {
    std::string name;  // Empty if it is free.
    size_t uses = 0;
    LargeVector<double> values;
  };

  uint32_t Add(std::string_view name);
  void Name(uint32_t column, std::string_view name);

  std::vector<Column> columns_;
  uint32_t learnt_ = 0;
};

}  // namespace oteg
