#pragma once

#include <vector>

#include "learner/learner.h"
#include "learner/ranking/features/feature_extractor.h"
#include "learner/ranking/ranker/ranker.h"
#include "learner/ranking/ranking_tracker.h"

namespace oteg {

// The parts of a ranking model to leave out, so as to measure what each adds.
struct Ablation {
  ColumnSet columns;
  bool hidden_layer = false;
};

// Scores an item by how likely it is to be a user's next:
//
//   score = ranker(features) - penalty for passes and dislikes
//
// The features are counts, the user x item x slice tensor, and factors of the recent items. Each
// engagement is one step of sampled softmax, on features taken before it is counted. A score is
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
  const Engine& engine() const override { return store_.embeddings.tensor(); }
  double Learn(const EventContext& context, const Event& event) override;
  void Prefetch(Index soon, Index later) const override;
  void AddUser(uint32_t user, uint64_t seed) override { store_.AddUser(user, seed); }
  void AddItem(uint32_t item, uint64_t seed) override { store_.AddItem(item, seed); }
  void ForgetUser(uint32_t user) override { store_.ForgetUser(user); }
  void BeforeEdit(uint32_t item) override { store_.popularity.Unlist(item); }
  void AfterEdit(uint32_t item) override { store_.popularity.List(item); }
  void ForgetItem(uint32_t item) override { store_.ForgetItem(item); }
  void SweepItems(Pauses& pauses) override { store_.Sweep(pauses); }
  size_t MemoryBytes() const override { return store_.MemoryBytes() + ranker_.MemoryBytes(); }
  size_t GrowthOver(size_t events, size_t items) const override {
    return store_.GrowthOver(events, items);
  }
  void Report(Statistics& statistics) const override { tracker_.Report(statistics); }
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;

 private:
  // Fills the rest of `batch` from its items.
  void Describe(const FeatureExtractor& extractor, Batch& batch) const;
  // Of the batch's first values.size() items.
  void Score(const FeatureExtractor& extractor, const Batch& batch, std::span<double> values) const;
  std::vector<double> Score(const FeatureExtractor& extractor,
                            std::span<const uint32_t> items) const;

  // `before` is the cell as it was known before this event.
  void Measure(Index before, int64_t step);
  // Returns the prediction.
  double Train(Index cell, Index before, float weight, bool with_ranker, SplitMix& random);
  void DisguiseAsNew(const FeatureExtractor& extractor, Batch& batch, SplitMix& random) const;

  FeatureRow scales_ = ScalesOfColumns();
  FeatureStore store_;
  Ranker ranker_;
  RankingTracker tracker_;
};

// Checks the numbers in an event for a ranking model.
absl::Status CheckRankingFeedback(const Event& event);

}  // namespace oteg
