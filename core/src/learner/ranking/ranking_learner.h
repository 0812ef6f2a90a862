#pragma once

#include <vector>

#include "learner/learner.h"
#include "learner/ranking/evidence.h"
#include "learner/ranking/mixer.h"
#include "learner/ranking/ranking_tracker.h"
#include "learner/ranking/viewpoint.h"

namespace oteg {

// Scores an item by how likely it is to be a user's next:
//
//   score = mixer(signals) - penalty for passes and dislikes
//
// The signals are counts, the user x item x slice tensor, and factors of the recent items. Each
// engagement is one step of sampled softmax, on signals taken before it is counted. A score is
// then the logarithm of a chance, up to a constant for each user and slice. See docs/ranking.md.
class RankingLearner final : public Learner {
 public:
  explicit RankingLearner(const Axes& axes, const Ablation& ablation = {});

  double Predict(Index cell) const override;
  absl::Status PredictAll(std::span<const uint32_t> users, std::span<const uint32_t> items,
                          RowSink<double> sink, const Patience& patience) const override;
  std::vector<ScoredCandidate> Best(const Search& search) const override;
  std::vector<Reasons> Explain(const Search& search,
                               std::span<const ScoredCandidate> winners) const override;
  bool CanCompare(uint32_t item) const override;
  std::vector<ScoredCandidate> MostSimilar(uint32_t item, const Search& search) const override;
  Histories HistoriesOf(uint32_t user) const override;
  const Engine& engine() const override { return evidence_.tensor; }
  double Learn(const EventContext& context, const Event& event) override;
  void Prefetch(Index soon, Index later) const override;
  void AddUser(uint32_t user, uint64_t seed) override { evidence_.AddUser(user, seed); }
  void AddItem(uint32_t item, uint64_t seed) override { evidence_.AddItem(item, seed); }
  void ForgetUser(uint32_t user) override { evidence_.ForgetUser(user); }
  void BeforeEdit(uint32_t item) override { evidence_.Unlist(item); }
  void AfterEdit(uint32_t item) override { evidence_.List(item); }
  void ForgetItem(uint32_t item) override { evidence_.ForgetItem(item); }
  void SweepItems(Pauses& pauses) override { evidence_.Sweep(pauses); }
  size_t MemoryBytes() const override { return evidence_.MemoryBytes() + mixer_.MemoryBytes(); }
  size_t GrowthOver(size_t events, size_t items) const override {
    return evidence_.GrowthOver(events, items);
  }
  void Report(Statistics& statistics) const override { tracker_.Report(statistics); }
  void Save(Encoder& out) const override;
  void Load(Decoder& in) override;

 private:
  // Some items as one user sees them, ready for the mixer.
  struct Batch {
    std::vector<uint32_t> items;
    std::vector<Signals> rows;
    std::vector<Viewpoint::Notes> notes;
  };

  // Fills the rest of `batch` from its items.
  void Describe(const Viewpoint& view, Batch& batch) const;
  // Of the batch's first values.size() items.
  void Score(const Batch& batch, std::span<double> values) const;
  std::vector<double> Score(const Viewpoint& view, std::span<const uint32_t> items) const;

  // `before` is the cell as it was known before this event.
  void Measure(Index before, int64_t step);
  // Returns the prediction.
  double Train(Index cell, Index before, float weight, bool with_mixer, SplitMix& random);
  void DisguiseAsNew(const Viewpoint& view, Batch& batch, SplitMix& random) const;
  void TeachFactors(Index cell, const Viewpoint& view, const Batch& batch,
                    std::span<const float> offsets, float weight, SplitMix& random);
  void TeachTensor(Index cell, float error, float curvature);

  Signals scales_;
  Evidence evidence_;
  Mixer mixer_;
  RankingTracker tracker_;
};

// Checks the numbers in an event for a ranking model.
absl::Status CheckRankingFeedback(const Event& event);

}  // namespace oteg
