#pragma once

#include <vector>

#include "algebra/roots_of_unity.h"
#include "base/row_store.h"
#include "engine/engine.h"
#include "engine/factored/factor_kernels.h"

namespace oteg {

// An approximation of OTEG for millions of ids, with no regret bound.
//
// Each face of P is kept as X X^H with `rank` columns, so a user or an item is a row of X, and
// the prediction is the sum over kept faces of Re(conj(w^(fk)) <x_i, y_j>). OTEG's step is then
// a hyperbolic rotation of two rows. This takes its first-order form, with a variance for each
// coordinate as that coordinate's rate. Gradients are those of (p - y)^2 at unit scale.
class FactoredEngine final : public Engine {
 public:
  explicit FactoredEngine(const EngineOptions& options);

  double Predict(Index cell) const override;
  void PredictRow(uint32_t user, uint32_t slice, std::span<double> items,
                  const Cancellation& cancellation) const override;
  EmbeddingEntries Embedding(const Cancellation& cancellation) const override;
  void CompareItems(uint32_t item, std::span<double> cosines) const override;
  void Prefetch(Index cell) const override;
  std::span<const float> FactorsOf(uint32_t user) const override { return users_.means[user]; }
  void Learn(Index cell, absl::FunctionRef<LossDerivatives(double)> teacher) override;
  void AddUser(uint32_t user, uint64_t seed) override;
  void AddItem(uint32_t item, uint64_t seed) override;
  void ReserveItem(uint32_t item) override;
  void ForgetUser(uint32_t user) override;
  void ForgetItem(uint32_t item) override;
  void Fade(double keep, Pauses& pauses) override;
  size_t MemoryBytes() const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, Extent extent) override;

  // Predict for each of these items; zero for one that has no row.
  void PredictSome(uint32_t user, uint32_t slice, std::span<const uint32_t> items,
                   std::span<double> out) const;
  size_t row_bytes() const { return 2 * prior_.size() * sizeof(float); }
  // A hint that PredictSome will soon be asked for this item.
  void PrefetchItem(uint32_t item) const { oteg::Prefetch(items_.means[item]); }

 private:
  // Means and variances are apart so that Recommend reads only the means.
  struct Side {
    RowStore<float> means;
    RowStore<float> variances;

    FactorRow Row(size_t row) { return {means[row].data(), variances[row].data()}; }
  };

  // Mixes a row with a fresh random one: all of the old row at keep = 1, none at keep = 0.
  void Renew(Side& side, size_t row, uint64_t seed, double keep);
  void AddRow(Side& side, size_t row, uint64_t seed);
  void CapNorm(std::span<float> row) const;
  // These return a buffer of the calling thread, valid until its next call.
  const float* Phases(uint32_t slice) const;
  std::span<const float> Query(uint32_t user, uint32_t slice) const;

  FactorShape shape_;
  RootsOfUnity roots_;
  uint64_t seed_;
  std::vector<double> beta_;  // Empty, or the cap on a row's squared norm in each face.
  std::vector<float> prior_;  // The starting variance of each coordinate; zero for padding.
  std::vector<float> drift_;
  Side users_;
  Side items_;
};

}  // namespace oteg
