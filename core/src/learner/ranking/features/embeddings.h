#pragma once

#include <set>

#include "base/flat_hash.h"
#include "engine/factored/factored_engine.h"
#include "learner/ranking/features/feature_group.h"
#include "learner/ranking/features/sequence_factors.h"

namespace oteg {

// The two sets of trained vectors: the user x item x slice tensor, and the factors of recent items.
// They are fitted to what long-run popularity leaves. Most users click a few times and leave, so
// one has a row of the tensor only once they have the engagements to fit it; until then it is zero.
class Embeddings final : public FeatureGroup {
 public:
  class View {
   public:
    View(const Embeddings& group, const Query& query)
        : group_(group), query_(query), sequence_(group.sequences_.QueryOf(query.recent)) {}

    void Write(Batch& batch) const;
    // The cosine of the item's factors with the newest item's.
    float LikenessOf(uint32_t item) const {
      return group_.sequences_.Predict(sequence_, item).cosine_with_newest;
    }

   private:
    friend Embeddings;

    const Embeddings& group_;
    const Query& query_;
    SequenceFactors::Query sequence_;
  };

  explicit Embeddings(const Axes& axes);

  // As in Learner.
  EmbeddingEntries Entries() const;
  std::span<const float> FactorsOf(uint32_t user) const;
  double RowsOwedFor(uint32_t user, double engagements) const;
  const SequenceFactors& sequences() const { return sequences_; }
  // Hints that items will soon be among a query's recent ones, or in a batch for this user.
  void PrefetchRecent(uint32_t item) const;
  void PrefetchCandidates(std::span<const uint32_t> items, uint32_t user) const;
  void PrefetchUser(uint32_t user) const { rows_.prefetch(user); }

  // A step of softmax loss, in which the batch's first item is the one that `cell` names. Its rows
  // have been transformed, and `offsets` are added to their logits.
  void Learn(Index cell, const View& view, const Batch& batch, std::span<const float> offsets,
             float weight, SplitMix& random);
  // A step against an item that had this chance of being chosen, and was not.
  void LearnRejection(Index cell, float chance) { TeachTensor(cell, chance, chance / 4); }

  // Gives the user a row, unless they have one.
  void GiveRow(uint32_t user);
  double engagements_for_row() const;
  void ForgetUser(uint32_t user);
  void AddItem(uint32_t item, uint64_t seed) override;
  void ForgetItem(uint32_t item) override;
  size_t MemoryBytes() const override;
  size_t GrowthOver(const Workload& batch) const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, int format) override;

 private:
  // kNoSlot if they have none.
  uint32_t RowOf(uint32_t user) const {
    const auto found = rows_.find(user);
    return found != rows_.end() ? found->second : kNoSlot;
  }
  // `error` and `curvature` are the loss's first two derivatives by the logit.
  void TeachTensor(Index cell, float error, float curvature);

  Axes axes_;
  FactoredEngine tensor_;
  FlatMap<uint32_t, uint32_t> rows_;  // By user.
  uint32_t row_count_ = 0;
  std::set<uint32_t> free_rows_;  // The lowest is used first.
  SequenceFactors sequences_;
};

}  // namespace oteg
