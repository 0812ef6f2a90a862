#pragma once

#include "learner/ranking/engagement.h"
#include "learner/ranking/users/surge_guard.h"
#include "learner/ranking/users/user_table.h"
#include "oteg/limits.h"

namespace oteg {

// Decides how much each event counts in what others see, so that neither one user nor a surge of
// new ones can move their lists.
class Traffic {
 public:
  explicit Traffic(const Axes& axes) : axes_(axes) {}

  // How many engagements there have been.
  uint64_t position() const { return positions_.engagements; }
  // The ticks between two engagements by one user, at the lower quartile: what "just now" means
  // on this data.
  uint64_t short_pause() const { return static_cast<uint64_t>(positions_.short_pause); }
  // The same in seconds.
  int64_t short_wait() const { return static_cast<int64_t>(short_wait_); }
  uint32_t CommonestType() const {
    return std::ranges::max_element(type_counts_) - type_counts_.begin();
  }
  // Whether new users are coming at about their usual rate.
  bool IsCalm() const { return guards_[0].Credit() >= 0.5F; }
  // The share of its weight that the user's next engagement keeps; see Burst::Influence.
  float InfluenceOf(const UserRecord& record, float allowance) const;

  // Call it for every event. Returns whether this is a click in an unbroken run of one user's plain
  // clicks and passes, all at one time, that has had a pass.
  bool FollowsPass(uint32_t user, int64_t time, bool is_plain, bool is_pass);

  // Fills in the weights of an engagement by this user.
  void Weigh(const UserRecord& record, Engagement& engagement) const;
  void Count(const Engagement& engagement, UserRecord& record);
  // Returns the weight, as news, of a rejection that follows `earlier` ones of the same item.
  float CountRejection(float earlier, Rejections& rejections);

  // Takes the usual shares of new users from their records, since format 2 did not keep them.
  void Upgrade(const UserTable& users);

  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);

 private:
  struct Positions {
    uint64_t engagements = 0;
    uint64_t rejections = 0;
    double short_pause = 0;
  };

  struct Run {
    int64_t user = -1;
    int64_t time = 0;

    bool operator==(const Run&) const = default;
  };

  Axes axes_;
  Run passing_;
  Positions positions_;
  double short_wait_ = 0;
  std::array<SurgeGuard, 4> guards_ = {SurgeGuard(1), SurgeGuard(4), SurgeGuard(16),
                                       SurgeGuard(64)};
  std::array<uint64_t, kMaxEventTypes + 1> type_counts_{};
};

}  // namespace oteg
