#pragma once

#include <memory>

#include "learner/learner.h"
#include "learner/value/quality_tracker.h"
#include "learner/value/seen_items.h"
#include "learner/value/value_rule.h"

namespace oteg {

// Predicts each cell's value under a loss: an engine, and the rule by which it is taught.
class ValueLearner final : public Learner {
 public:
  explicit ValueLearner(const Axes& axes);

  double Predict(Index cell) const override;
  Prediction PredictWithin(Index cell, double coverage) const override;
  absl::Status PredictAll(std::span<const uint32_t> users, std::span<const uint32_t> items,
                          RowSink<double> sink, const Cancellation& cancellation) const override;
  // One pass of the engine over the user's row, then Predict for the winners.
  std::vector<ScoredCandidate> Best(const Search& search) const override;
  absl::Status CheckQuery(const RecommendQuery& query) const override;
  bool CanCompare(uint32_t item) const override { return axes_.catalog.EventsOf(item) > 0; }
  std::vector<ScoredCandidate> MostSimilar(const Search& search) const override;
  Histories HistoriesOf(uint32_t user) const override { return {seen_.Of(user)}; }
  EmbeddingEntries Embedding(const Cancellation& cancellation) const override {
    return engine_->Embedding(cancellation);
  }
  std::span<const float> FactorsOf(uint32_t user) const override {
    return engine_->FactorsOf(user);
  }
  double Learn(const EventContext& context, const Event& event) override;
  void Prefetch(Index soon, Index later) const override;
  void AddUser(uint32_t user, uint64_t seed) override;
  void AddItem(uint32_t item, uint64_t seed) override;
  void ForgetUser(uint32_t user) override;
  void ForgetItem(uint32_t item) override;
  void SweepItems(Pauses& pauses) override;
  size_t MemoryBytes() const override;
  size_t GrowthOver(const Workload& batch) const override;
  void Report(Statistics& statistics) const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;

 private:
  double TensorAt(Index cell) const;

  Axes axes_;
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<ValueRule> rule_;
  QualityTracker quality_;
  SeenItems seen_;
};

}  // namespace oteg
