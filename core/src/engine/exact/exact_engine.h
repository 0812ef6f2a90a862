#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "algebra/roots_of_unity.h"
#include "engine/engine.h"
#include "engine/exact/exact_face.h"

namespace oteg {

// The paper's experimental algorithm, OTEG with trace normalisation, in O(mnd) memory.
//
// log W is only the sum of the loss tensors, so the summed steps Theta determine W. With face f
// of Theta = U Sigma V^H, the predicted face is 2 c_f U sinh(Sigma) V^H, where
//
//   c_f = tau(f) sum(tau) / Z,   Z = sum over all d faces of tau(f) (4 sum cosh(sigma) + 2|m - n|).
class ExactEngine final : public Engine {
 public:
  explicit ExactEngine(const EngineOptions& options);

  double Predict(Index cell) const override;
  void PredictRow(uint32_t user, uint32_t slice, std::span<double> items,
                  const Cancellation& cancellation) const override;
  RealTensor PredictAll(const Cancellation& cancellation) const override;
  EmbeddingEntries Embedding(const Cancellation& cancellation) const override;
  void Learn(Index cell, absl::FunctionRef<LossDerivatives(double)> teacher) override;
  void ForgetUser(uint32_t user) override;
  void ForgetItem(uint32_t item) override;
  void Fade(double keep, Pauses& /*pauses*/) override { Scale(keep); }
  size_t MemoryBytes() const override;
  void Save(Encoder& out) const override;
  void Load(Decoder& in, Extent extent) override;

  std::span<const ExactFace> faces() const { return faces_; }

 private:
  // One entry of every face.
  struct Tube {
    std::optional<std::pair<size_t, size_t>> position;
    std::vector<Complex> entries;
    std::vector<Moments> moments;  // What a step needs; not kept if this is empty.
  };

  size_t RowOf(Index cell) const { return transposed_ ? cell.item : cell.user; }
  size_t ColumnOf(Index cell) const { return transposed_ ? cell.user : cell.item; }
  // On several threads if the faces are large.
  void ForEachFace(absl::FunctionRef<void(size_t)> task) const;
  // For a change that takes a time cubic in the shorter side. It ends by normalising.
  void RebuildFaces(absl::FunctionRef<void(ExactFace&)> rebuild);
  void Scale(double keep);
  // Fills `tube`, unless it holds this user and item already.
  double Predict(Index cell, Tube& tube) const;
  // What an entry of face f adds to the prediction in `slice`.
  double Contribution(size_t f, uint32_t slice, Complex entry) const;
  // Recomputes scales_, after any change to the faces.
  void Normalise();

  EngineOptions options_;
  size_t users_;
  size_t items_;
  bool transposed_;  // Faces are stored with the shorter axis as their columns.
  RootsOfUnity roots_;
  std::vector<ExactFace> faces_;
  std::vector<double> scales_;  // c_f exp(shift of face f)
  double largest_gradient_ = 0;
  // The latest prediction's work, which the feedback that follows would repeat bit for bit.
  mutable std::mutex last_mutex_;
  mutable Tube last_;  // Guarded by last_mutex_, or by exclusive access.
};

}  // namespace oteg
