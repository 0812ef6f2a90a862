#pragma once

#include <cstddef>

#include "oteg/tensor.h"

namespace oteg {

// In every engine W = diag(P, N), where N is P with the sign of its user-item blocks flipped.
// Sets P(a, b) of face f, with the entries that follow from it: its mirror image, those in N, and
// those in the conjugate face. The first `users` rows of P are users.
inline void SetEmbeddingEntry(ComplexTensor& embedding, size_t users, size_t a, size_t b, size_t f,
                              Complex entry) {
  const size_t p = embedding.rows() / 2;
  const size_t conjugate_face = (embedding.depth() - f) % embedding.depth();
  if (a == b || f == conjugate_face) entry.imag(0);
  const double sign = (a < users) == (b < users) ? 1 : -1;
  for (const size_t offset : {size_t{0}, p}) {
    const Complex value = offset == 0 ? entry : sign * entry;
    embedding(offset + a, offset + b, f) = value;
    embedding(offset + b, offset + a, f) = std::conj(value);
    embedding(offset + a, offset + b, conjugate_face) = std::conj(value);
    embedding(offset + b, offset + a, conjugate_face) = value;
  }
}

}  // namespace oteg
