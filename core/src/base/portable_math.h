// Logarithms and powers from additions and multiplications alone, good to a few parts in a
// million. Unlike libm's, their bits are the same on every CPU and in every release.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace oteg {

inline constexpr float kLn2 = 0.693147181F;

// 2^x, with x held within -100 and 100.
inline float Exp2(float x) {
  x = x > -100 ? std::min(x, 100.0F) : -100;
  const auto whole = static_cast<int32_t>(x + 127.5F);
  const float y = (x - static_cast<float>(whole - 127)) * kLn2;
  const float series = 1 + y * (1 + y * (1 / 2.0F + y * (1 / 6.0F + y * (1 / 24.0F + y / 120))));
  return series * std::bit_cast<float>(whole << 23);
}

inline float Exp(float x) { return Exp2(x / kLn2); }

// With x = m 2^e and m within a factor sqrt(2) of 1, log x = e log 2 + 2 artanh((m - 1) / (m + 1)).
inline constexpr int32_t kBitsOfSqrtHalf = 0x3F3504F3;
inline constexpr std::array<float, 4> kTwiceArtanh = {2, 2 / 3.0F, 2 / 5.0F, 2 / 7.0F};
inline constexpr float kSmallestLogArgument = 1e-30F;

inline float Log(float x) {
  const auto bits = std::bit_cast<int32_t>(std::max(x, kSmallestLogArgument));
  const int32_t exponent = (bits - kBitsOfSqrtHalf) >> 23;
  const auto mantissa = std::bit_cast<float>(bits - (exponent << 23));
  const float s = (mantissa - 1) / (mantissa + 1);
  const auto& c = kTwiceArtanh;
  return static_cast<float>(exponent) * kLn2 +
         s * (c[0] + s * s * (c[1] + s * s * (c[2] + s * s * c[3])));
}

}  // namespace oteg
