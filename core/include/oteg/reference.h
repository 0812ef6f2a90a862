#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "oteg/config.h"
#include "oteg/teg.h"
#include "oteg/tensor.h"

namespace oteg {

// OTEG as the paper writes it: TEG on a full 2p x 2p x d tensor, with a log and an exp at every
// step. It shares no shortcut with the engines, whose oracle it is. For small shapes only.
class ReferenceOteg {
 public:
  // What a config with the projected engine projects onto.
  enum class Projection : uint8_t {
    kPerRound,  // The constraints on the round's cell, once that is known, as the engine does.
    kWholeSet,  // The paper's whole set, after each step.
  };

  // `config` is that of a raw model. With the exact engine, steps end in trace normalisation.
  static absl::StatusOr<ReferenceOteg> Create(const ModelConfig& config,
                                              Projection projection = Projection::kPerRound);

  absl::StatusOr<double> Predict(size_t i, size_t j, size_t k) const;
  absl::Status Learn(size_t i, size_t j, size_t k, double gradient);

  // The iterate W, in the Fourier domain.
  ComplexTensor embedding() const { return Fft(teg_.iterate()); }

  // The two sets, for a projected config and a cell in range.
  std::vector<Constraint> RoundConstraints(size_t i, size_t j, size_t k) const;
  std::vector<Constraint> AllConstraints() const;

 private:
  ReferenceOteg(ModelConfig config, Projection projection, Teg teg);

  // The loss tensor for this gradient: its inner product with W is 2 d gradient prediction.
  RealTensor LossTensor(size_t i, size_t j, size_t k, double gradient) const;
  // The sum of these diagonal entries of face f is at most `bound`.
  Constraint OnDiagonal(size_t f, const std::vector<size_t>& rows, double bound) const;
  std::vector<Constraint> TraceConstraints() const;
  void AddRangeConstraints(size_t i, size_t j, size_t k, std::vector<Constraint>& to) const;
  // The iterate that predicts this cell.
  absl::StatusOr<Teg> IterateFor(size_t i, size_t j, size_t k) const;

  ModelConfig config_;
  Projection projection_;
  Teg teg_;
  double largest_gradient_ = 0;
};

}  // namespace oteg
