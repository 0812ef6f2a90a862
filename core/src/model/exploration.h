// Gives some of a page's places to items that have seldom been shown.
#pragma once

#include <span>
#include <vector>

#include "base/split_mix.h"
#include "learner/learner.h"
#include "model/cap_counter.h"

namespace oteg {

// The pool is the allowed items that are first by ItemCatalog::ExposureOf, other than those that
// earn a place on the page. All of them together fit under the caps. Each is as likely as any other
// to be drawn.
struct Exploration {
  std::vector<ScoredCandidate> items;  // With no values.
  double probability = 0;              // That a given item of the pool is among them.
};

// The pool's greatest size.
size_t LargestPool(double places);

// `places` is the mean number to draw; it is rounded up or down at random.
Exploration Explore(const Axes& axes, const Search& search, std::span<const ScoredCandidate> earned,
                    const CapCounter& caps, double places, SplitMix& random);

}  // namespace oteg
