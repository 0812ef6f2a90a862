#include "oteg/text.h"

#include <fmt/core.h>

#include <array>

#include "oteg/limits.h"

namespace oteg {
namespace {

struct CodePoint {
  char32_t value = 0;
  size_t size = 0;  // In bytes; zero if the text does not start with a well-formed sequence.
};

CodePoint FirstCodePoint(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  if (lead < 0xC0 || lead > 0xF4) return {};
  const size_t size = 2 + static_cast<size_t>(lead >= 0xE0) + static_cast<size_t>(lead >= 0xF0);
  if (text.size() < size) return {};
  char32_t value = lead & (0x7FU >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    value = value << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> kSmallest = {0, 0, 0x80, 0x800, 0x10000};
  if (value < kSmallest[size] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
    return {};
  return {value, size};
}

bool IsControl(char32_t value) {
  return value < 0x20 || (value >= 0x7F && value < 0xA0) || (value >= 0x2028 && value <= 0x202E) ||
         (value >= 0x2066 && value <= 0x2069);
}

}  // namespace

bool IsUtf8(std::string_view text) {
  unsigned char bits = 0;
  for (const char byte : text) bits |= byte;
  if (bits < 0x80) return true;
  while (!text.empty()) {
    const size_t size = FirstCodePoint(text).size;
    if (size == 0) return false;
    text.remove_prefix(size);
  }
  return true;
}

std::string Printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const CodePoint first = FirstCodePoint(text);
    if (first.size == 0 || IsControl(first.value)) {
      result += fmt::format("\\x{:02x}", static_cast<unsigned char>(text[0]));
      text.remove_prefix(1);
    } else {
      result += text.substr(0, first.size);
      text.remove_prefix(first.size);
    }
  }
  return result;
}

std::string Quoted(std::string_view text) {
  size_t shown = 80;
  if (text.size() <= shown) return '"' + Printable(text) + '"';
  while (shown > 76 && (text[shown] & 0xC0) == 0x80) --shown;
  return '"' + Printable(text.substr(0, shown)) + "...\"";
}

std::string LiftText(double lift) {
  return lift < kMaxLift ? fmt::format("{:+.1f}%", 100 * lift)
                         : fmt::format("over {:+.0f}%", 100 * lift);
}

std::string HumanBytes(double bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, unit == 0 ? 0 : 1, kUnits[unit]);
}

}  // namespace oteg
