// Numbers as people write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace oteg {

// Empty, "NA", "NaN", "null", "#N/A" and the like.
bool IsMissing(std::string_view text);

// Digits, with an optional sign and an optional ".0".
std::optional<int64_t> ParseInteger(std::string_view text);

// A finite number whose decimal mark is `mark`, '.' or ','. The other mark, a space or an
// apostrophe may group the thousands. "true" and "false" are 1 and 0.
std::optional<double> ParseNumber(std::string_view text, char mark);

// 1, true, t, yes or y, in any case; or their opposites.
std::optional<bool> ParseFlag(std::string_view text);

// Whether `text` is a number under either mark.
bool IsNumber(std::string_view text);

// The one mark under which `text` is a number, if it is one under just one.
std::optional<char> MarkShownBy(std::string_view text);

}  // namespace oteg
