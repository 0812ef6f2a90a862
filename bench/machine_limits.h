// What one core can do at best, with the instructions that the engines choose.
#pragma once

#include <span>

namespace oteg {

double PeakFlops();

// Reads every number once.
float SumOf(std::span<const float> numbers);

// One step of plain SGD on two rows of 32 factors. Returns the prediction.
float SgdStep(float* user, float* item, float value);

}  // namespace oteg
