#include "axis/number_columns.h"

#include "oteg/limits.h"
#include "oteg/text.h"

namespace oteg {

uint32_t NumberColumns::Find(std::string_view name) const {
  const auto found = std::ranges::find(columns_, name, &Column::name);
  return found != columns_.end() ? found - columns_.begin() : kNoSlot;
}

size_t NumberColumns::names() const {
  return columns_.size() - std::ranges::count(columns_, 0, &Column::uses);
}

void NumberColumns::Name(uint32_t column, std::string_view name) {
  columns_[column].name = name;
  if (column >= kMaxLearntNumbers) return;
  learnt_ &= ~(1U << column);
  if (!name.empty() && !IsOnlyForRules(name)) learnt_ |= 1U << column;
}

// Names that are not to be learnt from go round from the first column that no model reads.
uint32_t NumberColumns::Add(std::string_view name) {
  uint32_t column = IsOnlyForRules(name) ? kMaxLearntNumbers : 0;
  while (column < columns_.size() && columns_[column].uses > 0) column = (column + 1) % kMaxNumbers;
  if (column >= columns_.size()) columns_.resize(column + 1);
  Name(column, name);
  return column;
}

uint32_t NumberColumns::Set(uint32_t item, std::string_view name, double value) {
  uint32_t at = Find(name);
  const double old = At(ValuesOf(at), item);
  if (old == value || (std::isnan(old) && std::isnan(value))) return kNoSlot;
  if (at == kNoSlot) at = Add(name);
  Column& column = columns_[at];
  if (item >= column.values.size()) column.values.resize(item + 1, NAN);
  column.values[item] = value;
  if (std::isnan(old)) ++column.uses;
  if (std::isnan(value) && --column.uses == 0) {
    column = {};
    Name(at, "");
  }
  return at;
}

size_t NumberColumns::MemoryBytes() const {
  size_t bytes = columns_.size() * sizeof(Column);
  for (const Column& column : columns_) bytes += column.values.size() * sizeof(double);
  return bytes;
}

size_t NumberColumns::GrowthOver(std::string_view name, size_t slots) const {
  const size_t size = ValuesOf(Find(name)).size();
  return (size == 0 ? kMaxNumbers * sizeof(Column) : 0) + (slots - size) * sizeof(double);
}

void NumberColumns::Save(Encoder& out) const {
  out.PutVarint(columns_.size());
  for (const Column& column : columns_) {
    out.PutString(column.name);
    out.PutVarint(column.values.size());
    out.PutArray<double>(column.values);
  }
}

void NumberColumns::Load(Decoder& in, const IdTable& items) {
  constexpr std::string_view kProblem = "the items' numbers are invalid";
  const size_t count = in.GetCount(1);
  if (!in.Require(count <= kMaxNumbers, kProblem)) return;
  columns_.resize(count);
  for (uint32_t at = 0; at < count && in.ok(); ++at) {
    Column& column = columns_[at];
    Name(at, in.GetString());
    column.values.resize(in.GetCount(sizeof(double)));
    in.GetArray<double>(column.values);
    bool valid = column.values.size() <= items.slots() && IsUtf8(column.name);
    for (uint32_t item = 0; item < column.values.size() && valid; ++item) {
      if (std::isnan(column.values[item])) continue;
      valid = items.InUse(item) && std::abs(column.values[item]) <= kMaxMagnitude;
      ++column.uses;
    }
    in.Require(valid && (column.uses == 0 ? column.name.empty() : Find(column.name) == at),
               kProblem);
  }
}

}  // namespace oteg
