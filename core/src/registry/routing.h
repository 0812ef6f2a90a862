// Which of an alias's models answers a user, and how a change reaches them all.
#pragma once

#include "registry/lookup.h"

namespace oteg {

// The arms that have a share, each with its run of buckets, as [first, end).
struct BucketRun {
  const Arm* arm;
  uint32_t first;
  uint32_t end;
};
std::vector<BucketRun> RunsOf(const Split& split);

// All but the model and the bucket. `name` is the one that the caller gave.
ListOrigin OriginOf(const std::string& name, const Split& split);
Route RouteOf(const std::string& name, const Split& split, const Id& user);

// Readies the list ids in a change for one of the models behind `name`: it refuses those that came
// from elsewhere, and marks those that another of them made.
absl::Status Address(Change& change, const std::string& name, const Split& split,
                     const std::string& model);

// Gives the change to each model behind `name`, and returns the first one's answer. That one is
// given it last, so whatever it has, they all have. `asked` is the name that the caller gave.
Outcome SubmitToAll(const Lookup& lookup, const std::string& name, const std::string& asked,
                    Change change);

}  // namespace oteg
