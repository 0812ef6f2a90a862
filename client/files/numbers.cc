#include "files/numbers.h"

#include <strings.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"

namespace oteg {
namespace {

bool EqualsIgnoringCase(std::string_view a, std::string_view b) {
  return a.size() == b.size() && (a.empty() || strncasecmp(a.data(), b.data(), a.size()) == 0);
}

// Most values are a few digits and a point. Two exact doubles and one division round as from_chars
// does, and sooner.
bool ParseShort(std::string_view text, double& value) {
  constexpr size_t kExactDigits = 15;
  if (text.empty() || text.size() > kExactDigits || text == ".") return false;
  int64_t digits = 0;
  int64_t scale = 0;
  for (const char c : text) {
    if (c >= '0' && c <= '9') {
      digits = 10 * digits + (c - '0');
      scale *= 10;
    } else if (c != '.' || std::exchange(scale, 1) != 0) {
      return false;
    }
  }
  value = static_cast<double>(digits) / static_cast<double>(std::max<int64_t>(scale, 1));
  return true;
}

std::optional<double> ParsePlain(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end() || !std::isfinite(value)) return std::nullopt;
  return value;
}

// Whether `digits` is 1 to 3 digits, then groups of 3, each after a space.
bool IsGrouped(std::string_view digits) {
  if (digits.starts_with('-') || digits.starts_with('+')) digits.remove_prefix(1);
  if (digits.size() % 4 == 0 || digits[0] == '0') return false;
  for (size_t at = 0; at < digits.size(); ++at) {
    if ((digits.size() - at) % 4 == 0 ? digits[at] != ' ' : !absl::ascii_isdigit(digits[at]))
      return false;
  }
  return true;
}

[[gnu::noinline]] std::optional<double> ParseSpelt(std::string_view text, char mark) {
  if (EqualsIgnoringCase(text, "true")) return 1;
  if (EqualsIgnoringCase(text, "false")) return 0;
  std::string plain = absl::StrReplaceAll(std::string(text), {{"\u2212", "-"},
                                                              {"\u00A0", " "},
                                                              {"\u202F", " "},
                                                              {"\u2019", " "},
                                                              {"'", " "},
                                                              {mark == '.' ? "," : ".", " "}});
  const size_t point = std::min(plain.find(mark), plain.size());
  if (plain.find(' ') != std::string::npos) {
    if (plain.rfind(' ') > point || !IsGrouped(std::string_view(plain).substr(0, point)))
      return std::nullopt;
    std::erase(plain, ' ');
  }
  std::ranges::replace(plain, mark, '.');
  return ParsePlain(plain);
}

}  // namespace

bool IsMissing(std::string_view text) {
  constexpr std::array<std::string_view, 12> kSpellings = {
      "", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n", "?", "-", "."};
  if (!text.empty() && absl::ascii_isdigit(text.back())) return false;
  return std::ranges::any_of(kSpellings,
                             [&](std::string_view each) { return EqualsIgnoringCase(text, each); });
}

std::optional<int64_t> ParseInteger(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  int64_t value = 0;
  // So few digits cannot overflow, which from_chars checks at each.
  const auto add = [&value](char c) {
    value = 10 * value + (c - '0');
    return c >= '0' && c <= '9';
  };
  if (!text.empty() && text.size() <= 17 && std::ranges::all_of(text, add)) return value;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  const std::string_view rest(end, text.end());
  if (error != std::errc()) return std::nullopt;
  const bool whole = rest.empty() || rest == ".0" || rest == ".00" || rest == ",0" || rest == ",00";
  return whole ? std::optional(value) : std::nullopt;
}

std::optional<double> ParseNumber(std::string_view text, char mark) {
  if (mark == '.') {
    if (double value = 0; ParseShort(text, value)) return value;
    if (const std::optional<double> plain = ParsePlain(text)) return plain;
  }
  return ParseSpelt(text, mark);
}

std::optional<bool> ParseFlag(std::string_view text) {
  const auto is_any = [text](std::initializer_list<std::string_view> words) {
    return std::ranges::any_of(
        words, [&](std::string_view word) { return EqualsIgnoringCase(text, word); });
  };
  const std::optional<double> number = ParseNumber(text, '.');
  if (number == 1.0 || is_any({"t", "yes", "y"})) return true;
  if (number == 0.0 || is_any({"f", "no", "n"})) return false;
  return std::nullopt;
}

bool IsNumber(std::string_view text) { return ParseNumber(text, '.') || ParseNumber(text, ','); }

std::optional<char> MarkShownBy(std::string_view text) {
  const bool point = ParseNumber(text, '.').has_value();
  if (point == ParseNumber(text, ',').has_value()) return std::nullopt;
  return point ? '.' : ',';
}

}  // namespace oteg
