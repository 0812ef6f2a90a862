#include "axis/id_column.h"

namespace oteg {

PackedId::PackedId(const Id& id) {
  if (const auto* index = std::get_if<int64_t>(&id)) {
    std::memcpy(bytes_.data(), index, sizeof *index);
    form_ = kIndex;
  } else if (const auto* text = std::get_if<std::string>(&id)) {
    const auto size = static_cast<uint32_t>(text->size());
    char* place = size < kLongKey ? bytes_.data() : new char[size];
    text->copy(place, size);
    form_ = std::min<uint32_t>(size, kLongKey);
    if (form_ != kLongKey) return;
    std::memcpy(bytes_.data(), &place, sizeof place);
    std::memcpy(&bytes_[sizeof place], &size, sizeof size);
  }
}

Id PackedId::Unpacked() const {
  if (missing()) return {};
  return form_ == kIndex ? Id(Read<int64_t>()) : Id(std::string(key()));
}

}  // namespace oteg
