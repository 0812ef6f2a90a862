#pragma once

namespace oteg {

// The version of the stored formats that this release writes. It reads every earlier one too.
inline constexpr int kFormatVersion = 2;

}  // namespace oteg
