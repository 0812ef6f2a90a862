#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "oteg/internal/codec.h"
#include "oteg/status.h"

namespace oteg {

// Writes a record's fields, each a varint tag and then its value, in rising order of tag. A zero
// ends them. A tag is for ever, so a later release can add a field with no new layout.
class FieldWriter {
 public:
  explicit FieldWriter(Encoder& out) : out_(out) {}

  // The field's value is to follow.
  Encoder& Field(uint64_t tag) {
    out_.PutVarint(tag);
    return out_;
  }
  void End() { out_.PutVarint(0); }

 private:
  Encoder& out_;
};

// Reads them. The caller asks for each tag that it knows, in rising order.
class FieldReader {
 public:
  explicit FieldReader(Decoder& in) : in_(in) {}
  // For a record that formats before 3 stored as fields 1 to `untagged_fields`, with no tags.
  FieldReader(Decoder& in, int format, uint64_t untagged_fields)
      : in_(in), tagged_(format >= 3), untagged_fields_(untagged_fields) {}

  // If true, the field's value is next.
  bool Has(uint64_t tag) {
    if (!tagged_) return tag <= untagged_fields_ && in_.ok();
    if (Peek() != tag) return false;
    has_next_ = false;
    return true;
  }
  bool Require(uint64_t tag) { return in_.Require(Has(tag), "a stored field is missing"); }
  // Fails if there is a field that was not asked for.
  void End() {
    if (!tagged_ || Peek() == 0) return;
    in_.Fail(Error(Code::kFailedPrecondition,
                   "stored field {} is unknown to this release: upgrade oteg", Peek()));
  }

 private:
  uint64_t Peek() {
    if (!std::exchange(has_next_, true)) next_ = in_.GetVarint();
    return next_;
  }

  Decoder& in_;
  bool tagged_ = true;
  uint64_t untagged_fields_ = 0;
  bool has_next_ = false;
  uint64_t next_ = 0;
};

// A list is its length, and then put(out, entry) for each.
void PutEach(Encoder& out, const auto& entries, const auto& put) {
  out.PutVarint(entries.size());
  for (const auto& entry : entries) put(out, entry);
}

auto GetEach(Decoder& in, size_t most, const auto& get) {
  std::vector<decltype(get(in))> entries;
  const size_t count = in.GetCount(1);
  if (in.Require(count <= most, "a stored list is too long")) entries.reserve(count);
  while (entries.size() < count && in.ok()) entries.push_back(get(in));
  return entries;
}

inline void PutStrings(Encoder& out, std::span<const std::string> strings) {
  out.PutVarint(strings.size());
  for (const std::string& text : strings) out.PutString(text);
}

inline std::vector<std::string> GetStrings(Decoder& in, size_t most) {
  return GetEach(in, most, [](Decoder& from) { return from.GetString(); });
}

}  // namespace oteg
