// Text that came from a user, made fit for a message, a log or a terminal.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace oteg {

bool IsUtf8(std::string_view text);

// `text` with control characters, direction overrides and bytes that are not UTF-8 written as
// \xNN. The result is one line, and cannot steer a terminal.
std::string Printable(std::string_view text);

// Printable(text) in double quotes, cut short after about 80 bytes.
std::string Quoted(std::string_view text);

// "512 B", "1.5 GiB"
std::string HumanBytes(double bytes);

// "+12.3%", or "over +1000%" for kMaxLift.
std::string LiftText(double lift);

}  // namespace oteg
