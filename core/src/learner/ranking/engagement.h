#pragma once

#include <span>

#include "engine/engine.h"
#include "learner/history.h"
#include "learner/ranking/ticks.h"

namespace oteg {

// When an event happened, and of what type it was.
struct Stamp {
  int64_t time = kNoTime;
  uint32_t type = 0;
  uint64_t age = 0;  // In ticks; zero unless it came late.
  size_t newer = 0;  // The visits in the user's history that came after it.
  // A list led to it, so it links no items. A click that is sent among passes is taken to be such.
  bool from_list = false;
};

// A segment is a tag of an event, a request or a user; a slice; a time of day or week; or the
// newcomers. These are hashes of it, and of its family: the part of a tag before its colon.
struct SegmentKey {
  uint64_t segment;
  uint64_t family;
};

// An event in which a user took an item, and what it adds to the counts that others see.
struct Engagement {
  Index cell;
  float weight;  // Positive, and capped.
  Stamp stamp;
  uint64_t now;                   // The tick at which it is learnt.
  std::span<const Visit> before;  // The user's history until then.
  std::span<const SegmentKey> segments;

  // FeatureStore::Weigh fills in the rest.
  Heat heat;
  float novelty;    // Its weight as news: less for a repeat.
  float influence;  // Its weight as an event.
  float presence;   // Its weight as a sign of what people are doing just now.
  float ticks;      // The part of a tick that it takes.
  float usualness;  // Its weight as an example: less in a surge of its kind of traffic.
  bool repeat;
  bool repeats_type;  // The user has had this type of event on the item, or it has none.
  float echo;         // The weight that it repeats, if it does so within a few ticks.
  bool ignored;       // Every weight is zero.
  bool halves;        // With it the item's counts grow large, and are to be halved.
  bool as_format_2;   // It is counted as that format would have.
};

}  // namespace oteg
