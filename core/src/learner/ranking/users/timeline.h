#pragma once

#include <array>
#include <vector>

#include "absl/time/time.h"
#include "learner/history.h"

namespace oteg {

// A model's present, and the tick at which each earlier time was the present.
//
// The present is the median of the times that the last few distinct users gave, so no one of them
// can move it. It goes back only to undo a long leap that the events after it do not bear out.
class Timeline {
 public:
  // kNoTime until an event has had one.
  int64_t present() const { return marks_.empty() ? kNoTime : present_; }
  // The clock's time if the model is fed live, and else its present.
  int64_t DefaultTime(absl::Time now) const;
  // The ticks that have passed since `time`. It is zero for what is late by no more than an event
  // may be early, so that on a server no caller's clock can make others' events late.
  uint64_t AgeOf(int64_t time, uint64_t now) const;
  // Whether a time is so far beyond the present that it is a mistake, until others bear it out.
  bool IsFarAhead(int64_t time) const;
  // How many of the newest visits came after an event with this time and age.
  size_t CountNewer(std::span<const Visit> visits, int64_t time, uint64_t age, uint64_t now) const;

  void Observe(uint32_t user, int64_t time, uint64_t now);

  size_t MemoryBytes() const { return marks_.size() * sizeof(Mark); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);

 private:
  struct Mark {
    int64_t time;
    uint64_t tick;
  };
  struct Witness {
    int64_t time;
    uint64_t user;
  };
  struct Leap {
    int64_t from = kNoTime;
    uint64_t events_to_confirm = 0;
  };

  void MoveTo(int64_t time, uint64_t now);

  int64_t present_ = kNoTime;
  Leap leap_;
  std::vector<Witness> witnesses_;  // Oldest first.
  std::vector<Mark> marks_;         // In order of time. The older are the sparser.
};

}  // namespace oteg
