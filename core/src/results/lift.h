// Compares the arms of an experiment. docs/results.md has the method and its source.
#pragma once

#include <span>

#include "oteg/results.h"
#include "results/experiment_tally.h"

namespace oteg {

struct ArmBuckets {
  Arm arm;
  std::span<const BucketTotals> buckets;
};

// There are at least two arms. Fills all but the start time.
ExperimentResults CompareArms(std::vector<ArmBuckets> arms);

}  // namespace oteg
