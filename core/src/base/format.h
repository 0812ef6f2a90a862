#pragma once

namespace oteg {

// The version of the stored formats that this release writes. It reads every earlier one too.
inline constexpr int kFormatVersion = 3;

// Names the arithmetic by which a model learns. A release that changes it adds a rule for new
// models, and keeps the old ones for stored models.
inline constexpr int kNewestLearningRule = 2;

}  // namespace oteg
