// The features from which the ranker scores one item for one user. A column keeps its number for
// ever, since stored weights go by it.
#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdint>

namespace oteg {

enum Column : uint8_t {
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

  // Those above are given as positive numbers, of which the ranker takes logarithms.
  kLogColumns = 32,
  kSeen = kLogColumns,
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

  // Those above are all that format 2 had. Each below is zero where it does not apply.
  kFormat2Columns = 48,
  // The time since the user's last event, whether that was in this session, and the session's
  // length.
  kPause = kFormat2Columns,
  kInSession,
  kSessionLength,
  // The time since the user took this item, and how near that was to this time of day, and of week.
  kOwnPause,
  kOwnInSession,
  kOwnToday,
  kOwnTimeOfDay,
  kOwnTimeOfWeek,
  // As kNextToFew and kNextToAll, among each recent item's last few users.
  kLatelyNextToFew,
  kLatelyNextToAll,
  // For a user with no history: the item's share of what such users took first.
  kShareOfFirsts,
  // One for each type: of the user's last event, and of their events on this item.
  kLastType = 64,
  kOwnType = kLastType + 16,
  // The item in the query's segments; see SegmentColumn.
  kSegments = kOwnType + 16,
  // Two for each name: the rank of the item's number, and how far that is from the user's usual.
  kNumbers = kSegments + 32,

  // Only a click model reads the rest. The item's score in the usual order.
  kUsualScore = kNumbers + 32,
  // How often the user has passed it over in lists, the time since, and whether they have clicked
  // it.
  kPasses,
  kPassPause,
  kClickedBefore,
  // Its clicks over those expected for its places, here and at any placement; and the latter here.
  kLiftHere,
  kLiftAnywhere,
  kExposure,
  // How strongly links lead to it. From the page's item: in one step of clicks, in two, and in two
  // of co-occurrence. By clicks, from what the user has clicked in lists, and taken. With no such
  // page, by co-occurrence from both of those.
  kPathFromAnchor,
  kTwoPathsFromAnchor,
  kTwoNeighboursFromAnchor,
  kPathFromClicks,
  kPathFromHistory,
  kNeighboursOfTaste,
  // Its factors beside those of all that the user has taken, and has clicked in lists.
  kLikeHistory,
  kLikeClicks,
  // Rows are a multiple of 16 long, and a ranker passes over the columns that it has never seen.
  kColumns = kUsualScore + 16,
};
static_assert(kLikeClicks < kColumns);

inline constexpr float kUsualScoreScale = 0.3;
inline constexpr float kPassesScale = 0.5;
inline constexpr float kExposureScale = 0.3;

inline constexpr std::array kTagColumns = {kRarestSharedTag, kTagCount,   kTagsLikeLast,
                                           kTagsLikeAll,     kTagsOfLast, kTagsOfFew,
                                           kTagsOfAll,       kTagLift};

// How a score may depend on a column.
enum class Slope : uint8_t { kFree, kFlat, kRising, kFalling };
using Slopes = std::array<Slope, kColumns>;

struct alignas(64) FeatureRow : std::array<float, kColumns> {};
using ColumnSet = std::bitset<kColumns>;

// What Transform multiplies the features by, to bring each to a size near 1.
FeatureRow ScalesOfColumns();

}  // namespace oteg
