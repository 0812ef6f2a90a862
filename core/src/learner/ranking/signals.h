// The numbers from which the mixer scores one item for one user.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace oteg {

enum Signal : uint8_t {
  // The item, for everyone.
  kTrend,  // One for each half-life.
  kUsers = kTrend + 4,
  kAge,
  kIdleness,
  kSliceShare,
  // What the user's recent items say of it: the last one, the last few, and all of them.
  kNextToLast,
  kNextToFew,
  kNextToAll,
  kWithLast,
  kWithFew,
  kWithAll,
  kVoters,
  kStrongestVote,
  // The user's own dealings with it.
  kOwnWeight,
  kOwnPlace,
  kOwnIdleness,
  // The user, whatever the item.
  kHistorySize,
  kUserIdleness,
  kUserBurst,
  kUsersOfLast,
  kUsersOfRecent,
  // The last item and this one: how far apart they first appeared, and how often this came second.
  kAgeGap,
  kOrderWithLast,
  // Its tags beside the recent items': the most surprising one in common, and how many it has.
  kRarestSharedTag,
  kTagCount,
  kTagsLikeLast,
  kTagsLikeAll,

  // Those above are given as positive numbers, of which the mixer takes logarithms.
  kLogSignals = 32,
  kSeen = kLogSignals,
  kSeenLast,
  kSeenInSlice,
  kItemRepeats,
  kUserRepeats,
  kSeenAndUserRepeats,
  kNoHistory,
  kSameSlice,
  // The user x item x slice term.
  kTensor,
  // From the factors of recent items.
  kSequence,
  kLikeRecent,
  kLikeLast,
  // The tags that it shares with the last item, the last few and all of them, the rarer the more;
  // and how much more common its tags are among those than usual.
  kTagsOfLast,
  kTagsOfFew,
  kTagsOfAll,
  kTagLift,
  kSignals = 48,
};

inline constexpr std::array kTagSignals = {kRarestSharedTag, kTagCount,   kTagsLikeLast,
                                           kTagsLikeAll,     kTagsOfLast, kTagsOfFew,
                                           kTagsOfAll,       kTagLift};

struct alignas(64) Signals : std::array<float, kSignals> {};

}  // namespace oteg
