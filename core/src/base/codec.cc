#include "base/codec.h"

#include <array>

namespace oteg {
namespace {

constexpr std::string_view kEndsEarly = "the data ends early";

}  // namespace

void Encoder::PutVarint(uint64_t value) {
  std::array<char, 10> digits{};
  size_t size = 0;
  for (; value >= 0x80; value >>= 7) digits[size++] = static_cast<char>(value | 0x80);
  digits[size++] = static_cast<char>(value);
  PutBytes({digits.data(), size});
}

void Encoder::PutString(std::string_view text) {
  PutVarint(text.size());
  PutBytes(text);
}

uint64_t Decoder::GetVarint() {
  uint64_t value = 0;
  for (int shift = 0; shift < 64; shift += 7) {
    const auto digit = Get<uint8_t>();
    value |= uint64_t{digit & 0x7FU} << shift;
    if (digit < 0x80) return value;
  }
  Require(false, "a varint is longer than 10 bytes");
  return 0;
}

size_t Decoder::GetCount(size_t element_bytes) {
  const uint64_t count = GetVarint();
  return Holds(count, element_bytes) ? count : 0;
}

std::string Decoder::GetString() {
  std::string text(GetCount(1), '\0');
  GetBytes(text);
  return text;
}

void Decoder::GetBytes(std::span<char> out) {
  Require(out.size() <= remaining_, kEndsEarly);
  while (ok() && !out.empty()) {
    if (window_.empty()) window_ = NextWindow();
    if (!Require(!window_.empty(), kEndsEarly)) break;
    const size_t size = window_.copy(out.data(), out.size());
    window_.remove_prefix(size);
    remaining_ -= size;
    out = out.subspan(size);
  }
  std::fill(out.begin(), out.end(), '\0');
}

bool Decoder::Require(bool condition, std::string_view problem) {
  if (!condition) Fail(absl::DataLossError(std::string(problem)));
  return ok();
}

bool Decoder::Holds(uint64_t count, size_t element_bytes) {
  return Require(count <= remaining_ / element_bytes, kEndsEarly);
}

}  // namespace oteg
