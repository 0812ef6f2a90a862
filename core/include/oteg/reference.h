#pragma once

#include <cstddef>
#include <memory>

#include "absl/status/statusor.h"
#include "oteg/config.h"
#include "oteg/tensor.h"

namespace oteg {

// OTEG as the paper writes it: d full 2p x 2p faces, and a matrix log and exp of each at every
// step. It shares no shortcut with the engines, whose oracle it is. For small shapes only.
class ReferenceOteg {
 public:
  // `config` is that of a raw model.
  static absl::StatusOr<ReferenceOteg> Create(const ModelConfig& config);

  double Predict(size_t i, size_t j, size_t k) const;
  void Learn(size_t i, size_t j, size_t k, double gradient);

  // The iterate W, in the Fourier domain.
  const ComplexTensor& embedding() const { return embedding_; }

 private:
  explicit ReferenceOteg(ModelConfig config);

  ModelConfig config_;
  ComplexTensor embedding_;
  double largest_gradient_ = 0;
};

}  // namespace oteg
