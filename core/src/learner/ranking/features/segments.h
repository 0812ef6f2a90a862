#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "base/flat_hash.h"
#include "learner/ranking/features/feature_group.h"
#include "learner/ranking/features/top_items.h"

namespace oteg {

// What each segment of the traffic takes. A segment counts its own items at two half-lives, in its
// own events. Their number and their memory are bounded: the least used make way for new ones.
class Segments final : public FeatureGroup {
  struct Segment;

 public:
  static constexpr size_t kMostSegments = 8192;
  static constexpr size_t kMostTableBytes = size_t{64} << 20;

  // The families that are not of tags.
  enum Family : uint8_t { kSlice, kTimeOfDay, kDayOfWeek, kNewcomers, kOwnFamilies };

  class View {
   public:
    View(const Segments& group, const Query& query);

    // Appends a bounded number of the items that the query's segments have lately taken.
    void AppendLatest(std::vector<uint32_t>& items) const;
    void Write(Batch& batch) const;

   private:
    const Segments& group_;
    const Query& query_;
    absl::InlinedVector<const Segment*, 8> segments_;
  };

  static SegmentKey KeyOf(std::string_view tag);
  static SegmentKey KeyOf(Family family, uint64_t member);
  // An item's share of a segment never falls as the segment takes it, so those columns are kRising.
  static void MarkShares(Slopes& slopes);

  explicit Segments(const Axes& axes) : axes_(axes) {}

  void Count(const Engagement& engagement) override;
  void Sweep(Pauses& pauses) override;
  size_t MemoryBytes() const override;
  size_t GrowthOver(const Workload& batch) const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;

 private:
  // The first weight of each pair is at the short half-life.
  struct Segment {
    struct Counts {
      SegmentKey key;
      uint64_t last_tick;
      TopItems::Weights totals;
      float use;     // Its events, fading with everyone's ticks, as of last_tick.
      float unaged;  // Its events since its counts last faded.
    };

    Counts counts;
    TopItems items;
    std::vector<uint32_t> latest;  // Distinct items, oldest first.
  };

  Segment& FindOrAdd(SegmentKey key, uint64_t now);

  Axes axes_;
  std::vector<Segment> segments_;
  FlatMap<uint64_t, uint32_t> places_;  // By the segment's hash.
  std::vector<uint64_t> families_;      // Those that have columns of their own.
  size_t table_bytes_ = 0;
};

}  // namespace oteg
