#pragma once

#include <array>

#include "learner/ranking/features/feature_group.h"
#include "learner/ranking/features/link_table.h"

namespace oteg {

// For each item, its neighbours: the items that users took near it. A neighbour's two weights are
// "next", for coming after it, the sooner the more; and "together", for either order.
class CoOccurrence final : public FeatureGroup {
 public:
  // The votes of a query's recent items for their neighbours.
  class View {
   public:
    View(const CoOccurrence& group, const Query& query);

    // One for each recent item.
    std::span<const TopItems* const> lists() const {
      return std::span(lists_).first(query_.recent.size());
    }
    // One number for how strongly the recent item at `place` suggests a neighbour.
    float VoteOf(size_t place, TopItems::Weights weights) const {
      constexpr float kWithInVote = 0.3;
      const Voter& voter = voters_[place];
      const auto [next, together] = weights;
      return (voter.few + voter.all) * voter.next * (next + kWithInVote * together);
    }
    void Write(Batch& batch) const;

   private:
    // What a recent item's neighbours' weights are multiplied by.
    struct Voter {
      float few;   // Its part among the last few items,
      float all;   // and among all of them.
      float next;  // This makes a weight the chance of coming next,
      float with;  // and this a cosine, but for the neighbour's own popularity.
    };

    const Query& query_;
    std::array<const TopItems*, Query::kMostRecent> lists_{};
    std::array<Voter, Query::kMostRecent> voters_{};
  };

  explicit CoOccurrence(const Axes& axes) : neighbours_(axes, kMostBuckets) {}

  const TopItems& NeighboursOf(uint32_t item) const { return neighbours_[item]; }

  void Count(const Engagement& engagement) override;
  void Expect(const Query& query, uint32_t item) const override;
  void Grow() override { neighbours_.Grow(); }
  void ForgetItem(uint32_t item) override { neighbours_.Clear(item); }
  void Sweep(Pauses& pauses) override { neighbours_.Sweep(pauses); }
  size_t MemoryBytes() const override { return neighbours_.MemoryBytes(); }
  size_t GrowthOver(const Workload& batch) const override;
  void Save(Encoder& out) const override { neighbours_.Save(out); }
  void Load(Decoder& in, int /*format*/) override { neighbours_.Load(in); }

 private:
  static constexpr size_t kMostBuckets = 16;

  LinkTable neighbours_;
};

}  // namespace oteg
