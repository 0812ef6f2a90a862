#pragma once

#include <array>
#include <bitset>
#include <optional>
#include <span>

#include "learner/ranking/evidence.h"
#include "learner/ranking/ranking_kernels.h"
#include "learner/ranking/tag_taste.h"

namespace oteg {

// The parts of a ranking model to leave out, so as to measure what each adds.
struct Ablation {
  std::bitset<kSignals> signals;
  bool hidden_layer = false;
};

// The evidence as one user sees it, in one slice. Valid until the evidence changes.
class Viewpoint {
 public:
  static constexpr size_t kMostVoters = 20;

  // A recent item, and what its neighbours' weights are multiplied by.
  struct Voter {
    float few;   // Its part among the last few items,
    float all;   // and among all of them.
    float next;  // This makes a weight the chance of coming next,
    float with;  // and this a cosine, but for the neighbour's own popularity.
  };

  // `user` may be kNoSlot. `recent` is added to the end of a copy of the user's history.
  Viewpoint(const Evidence& evidence, uint32_t user, uint32_t slice,
            std::span<const uint32_t> recent = {});
  Viewpoint(const Viewpoint&) = delete;
  Viewpoint& operator=(const Viewpoint&) = delete;

  const Evidence& evidence() const { return evidence_; }
  const History& history() const { return record_->history; }
  const Rejections* rejections() const { return evidence_.user(user_).rejections.get(); }
  // The newest items of the history, newest first, and for each its list and its weights.
  std::span<const uint32_t> recent() const { return std::span(recent_).first(voter_count_); }
  std::span<const Neighbours* const> lists() const { return std::span(lists_).first(voter_count_); }
  const Voter& voter(size_t place) const { return voters_[place]; }
  const SequenceFactors::Query& query() const { return query_; }
  const TagTaste& taste() const { return taste_; }
  // One number for how strongly the recent item at `place` suggests a neighbour.
  float VoteOf(size_t place, Affinity affinity) const;

  // What is found about an item beside its signals.
  struct Notes {
    float penalty;       // To be taken from its score: for passes and dislikes, less optimism.
    float list_share;    // The sum of 1 / size over the lists that hold it.
    uint32_t own_place;  // In the history, from 1 for the newest; 0 if absent.
  };
  // An item may be kNoSlot, or be there twice. Its result does not depend on the others. The
  // signals are as Transform takes them.
  void Describe(std::span<const uint32_t> items, std::span<Signals> rows,
                std::span<Notes> notes) const;
  // The signals that the item would have if it were `age` ticks old, and had had no events.
  Signals DescribeAsNew(uint32_t item, uint64_t age) const;

 private:
  void DescribeUser();
  void DescribeCounts(const ItemCounts& counts, Signals& row) const;
  // Of an item that nobody has engaged with.
  float OptimismAbout(uint32_t item) const;
  void DescribeItem(uint32_t item, Signals& row, Notes& notes) const;
  void AddVotes(std::span<const uint32_t> items, std::span<Signals> rows,
                std::span<Notes> notes) const;
  void AddOwnRecord(std::span<const uint32_t> items, std::span<Signals> rows,
                    std::span<Notes> notes) const;

  const Evidence& evidence_;
  uint32_t user_;
  uint32_t slice_;
  std::optional<UserRecord> extended_;
  const UserRecord* record_;
  size_t voter_count_;
  std::array<uint32_t, kMostVoters> recent_{};
  std::array<const Neighbours*, kMostVoters> lists_{};
  std::array<Voter, kMostVoters> voters_{};
  SequenceFactors::Query query_{};
  TagTaste taste_;
  Signals common_{};  // What every item's signals start as.
};

// What Transform multiplies the signals by, to bring each to a size near 1.
Signals ScalesOfSignals(const Ablation& ablation);

}  // namespace oteg
