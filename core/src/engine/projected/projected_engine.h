#pragma once

#include <vector>

#include "algebra/roots_of_unity.h"
#include "engine/engine.h"
#include "engine/projected/face_projection.h"

namespace oteg {

// The paper's Algorithm 2, which has the regret bound. The proof needs only the constraints on
// the round's own cell, so W is projected onto those once the cell is known.
//
// The faces are coupled only by -1 <= prediction <= 1. Where that binds the prediction is 1 or -1,
// so Predict clamps, and only Learn has to find its multiplier.
class ProjectedEngine final : public Engine {
 public:
  explicit ProjectedEngine(const EngineOptions& options);

  double Predict(Index cell) const override;
  void PredictRow(uint32_t user, uint32_t slice, std::span<double> items,
                  const Cancellation& cancellation) const override;
  RealTensor PredictAll(const Cancellation& cancellation) const override;
  // The iterate after the last step, before the next round's projection.
  EmbeddingEntries Embedding(const Cancellation& cancellation) const override;
  void Learn(Index cell, absl::FunctionRef<LossDerivatives(double)> teacher) override;
  void ForgetUser(uint32_t user) override;
  void ForgetItem(uint32_t item) override;
  size_t MemoryBytes() const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, Extent extent) override;

 private:
  std::vector<FaceProjection> Project(Index cell) const;
  // The prediction once `push` has been added to the cell of Theta, and each face projected.
  double Solve(std::vector<FaceProjection>& projections, uint32_t slice, double push) const;

  EngineOptions options_;
  double largest_step_;
  RootsOfUnity roots_;
  std::vector<ProjectedFace> faces_;
};

}  // namespace oteg
