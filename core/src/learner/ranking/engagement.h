#pragma once

#include <span>

#include "engine/engine.h"
#include "learner/history.h"
#include "learner/ranking/ticks.h"

namespace oteg {

// An event in which a user took an item, and what it adds to the counts that others see.
struct Engagement {
  Index cell;
  float weight;                   // Positive, and capped.
  std::span<const Visit> before;  // The user's history until then.

  // Traffic::Weigh fills in the rest.
  Heat heat;
  float novelty;    // Its weight as news: less for a repeat.
  float influence;  // Its weight as an event.
  float presence;   // Its weight as a sign of what people are doing just now.
  float ticks;      // The part of a tick that it takes.
  bool repeat;
  bool spent;   // The user has been counted for the item, or dislikes it: every weight is zero.
  bool halves;  // With it the item's counts grow large, and are to be halved.
};

}  // namespace oteg
