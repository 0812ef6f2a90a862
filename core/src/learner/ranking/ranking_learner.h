#pragma once

#include <vector>

#include "learner/learner.h"
#include "learner/ranking/clicks/click_model.h"
#include "learner/ranking/features/feature_extractor.h"
#include "learner/ranking/ranker/ranker.h"
#include "learner/ranking/ranker/trained_range.h"
#include "learner/ranking/ranker/training_sample.h"
#include "learner/ranking/ranking_tracker.h"

namespace oteg {

// The parts of a ranking model to leave out, so as to measure what each adds.
struct Ablation {
  ColumnSet columns;
  bool hidden_layer = false;
};

// Scores an item by how likely it is to be a user's next:
//
//   a list    candidate sources -> features -> ranker -> rules -> a placement's click model
//   an event  counts always, and the ranker and the embeddings on a sample
//   a report, and a click in a list    the click model alone
//
// Each example is a step of sampled softmax, on features taken before the event is counted. A score
// is then the logarithm of a chance, up to a constant for each user and slice. See docs/ranking.md.
class RankingLearner final : public Learner {
 public:
  explicit RankingLearner(const Axes& axes);

  // For benchmarks. The first is called before anything is learnt.
  void Ablate(const Ablation& ablation);
  const FeatureStore& store() const { return store_; }

  double Predict(Index cell) const override;
  absl::Status PredictAll(std::span<const uint32_t> users, std::span<const uint32_t> items,
                          RowSink<double> sink, const Cancellation& cancellation) const override;
  std::vector<ScoredCandidate> Best(const Search& search) const override;
  std::vector<Reasons> Explain(const Search& search,
                               std::span<const ScoredCandidate> winners) const override;
  bool CanCompare(uint32_t item) const override;
  std::vector<ScoredCandidate> MostSimilar(const Search& search) const override {
    return Best(search);
  }
  std::vector<double> ScoreUsers(std::span<const uint32_t> users, uint32_t item, uint32_t slice,
                                 int64_t time) const override;
  int64_t DefaultTime(absl::Time now) const override { return store_.timeline.DefaultTime(now); }
  bool IsEstablished(uint32_t user) const override;
  Histories HistoriesOf(uint32_t user) const override;
  EmbeddingEntries Embedding(const Cancellation& /*cancellation*/) const override {
    return store_.embeddings.Entries();
  }
  std::span<const float> FactorsOf(uint32_t user) const override {
    return store_.embeddings.FactorsOf(user);
  }
  double RowsOwedFor(uint32_t user) const override {
    return store_.embeddings.RowsOwedFor(user, store_.users[user].engagements);
  }
  double Learn(const EventContext& context, const Event& event) override;
  void LearnList(const ShownList& list) override;
  Ordering OrderingAt(uint32_t placement) const override;
  void Prefetch(Index soon, Index later) const override;
  void AddUser(uint32_t user, uint64_t /*seed*/) override { store_.AddUser(user); }
  void AddItem(uint32_t item, uint64_t seed) override { store_.AddItem(item, seed); }
  void ForgetUser(uint32_t user) override { store_.ForgetUser(user); }
  void MergeUsers(uint32_t from, uint32_t into) override { store_.MergeUsers(from, into); }
  void LiftDislike(uint32_t user, uint32_t item) override {
    store_.users.Edit(user, [item](UserRecord& record) { record.LiftDislike(item); });
  }
  void Relabel(uint32_t item, uint32_t mark, bool added) override {
    store_.popularity.Relabel(item, mark, added);
  }
  void Renumber(uint32_t item, uint32_t column) override { store_.numbers.Renumber(item, column); }
  void BeforeEdit(uint32_t item) override { store_.BeforeEdit(item); }
  void AfterEdit(uint32_t item) override { store_.AfterEdit(item); }
  void ForgetItem(uint32_t item) override;
  void SweepItems(Pauses& pauses) override;
  size_t MemoryBytes() const override {
    return store_.MemoryBytes() + ranker_.MemoryBytes() + stranger_ranker_.MemoryBytes() +
           lasting_ranker_.MemoryBytes() + clicks_.MemoryBytes();
  }
  size_t GrowthOver(const Workload& batch) const override {
    return store_.GrowthOver(batch) + clicks_.GrowthOver(batch.lists);
  }
  void Report(Statistics& statistics) const override { tracker_.Report(statistics); }
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;
  void Upgrade() override;

 private:
  class UsualOrder;
  // Items are scored this many at a time, so that their features stay in the cache.
  static constexpr size_t kItemsInBatch = 128;
  static_assert(ClickModel::kLearntItems <= kItemsInBatch);

  bool IsForStranger(const Query& query) const {
    return query.visits.empty() && !store_.as_format_2;
  }
  const Ranker& RankerFor(const Query& query) const;
  // Calls score(batch, scores) for a few of the items at a time.
  static std::vector<double> ScoreInBatches(
      std::span<const uint32_t> items, absl::FunctionRef<void(Batch&, std::span<float>)> score);
  // Leaves the batch's rows transformed.
  void Score(const FeatureExtractor& extractor, Batch& batch, std::span<float> scores) const;
  std::vector<double> Score(const FeatureExtractor& extractor,
                            std::span<const uint32_t> items) const;

  std::vector<ScoredCandidate> BestAtPlacement(const UsualOrder& usual, const Search& search) const;
  // The features that these items of the list had when it was made. None if they cannot be told.
  std::vector<FeatureRow> FeaturesOf(const ShownList& list, std::span<const uint32_t> items) const;
  float ListInfluenceOf(uint32_t user) const;
  // An event that a list led to goes in a history of its own.
  void LearnClick(const EventContext& context, Stamp stamp, float weight);
  void MatchClick(const ListClick& click, uint32_t user, uint32_t item);

  // `item` is kNoSlot if it was unknown before this event.
  void Measure(FeatureExtractor::Request request, uint32_t item, int64_t step);
  void Train(const FeatureExtractor& extractor, const Engagement& engagement, int64_t step);
  void DisguiseAsNew(const FeatureExtractor& extractor, Batch& batch, SplitMix& random) const;

  FeatureRow scales_ = ScalesOfColumns();
  FeatureStore store_;
  Ranker ranker_;
  Ranker stranger_ranker_;  // For a user with no history. No click on an item can lower its score.
  Ranker lasting_ranker_;   // For a time well ahead. It learns from the starts of visits.
  TrainedRange range_;      // Of ranker_.
  TrainingSample sample_;
  TrainingSample stranger_sample_;
  RankingTracker tracker_;
  ClickModel clicks_{store_.axes};
};

// Checks the numbers in an event for a ranking model.
absl::Status CheckRankingFeedback(const Event& event);

}  // namespace oteg
