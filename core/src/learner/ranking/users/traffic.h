#pragma once

#include "learner/ranking/engagement.h"
#include "learner/ranking/users/user_table.h"

namespace oteg {

// Decides how much each event counts in what others see, so that no one user can move their lists.
class Traffic {
 public:
  explicit Traffic(const Axes& axes) : axes_(axes) {}

  // How many engagements there have been.
  uint64_t position() const { return positions_.engagements; }
  // The ticks between two engagements by one user, at the lower quartile: what "just now" means
  // on this data.
  uint64_t short_pause() const { return static_cast<uint64_t>(positions_.short_pause); }
  // The share of its weight that the user's next engagement keeps; see Burst::Influence.
  float InfluenceOf(const UserRecord& record, float allowance) const;

  // Fills in the weights of an engagement by this user at tick `now`.
  void Weigh(const UserRecord& record, uint64_t now, Engagement& engagement) const;
  void Count(const Engagement& engagement, uint64_t now, UserRecord& record);
  // Returns the weight, as news, of a rejection that follows `earlier` ones of the same item.
  float CountRejection(float earlier, Rejections& rejections);

  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);

 private:
  struct Positions {
    uint64_t engagements = 0;
    uint64_t rejections = 0;
    double short_pause = 0;
  };

  Axes axes_;
  Positions positions_;
};

}  // namespace oteg
