#pragma once

#include <cstddef>
#include <numbers>
#include <vector>

#include "oteg/tensor.h"

namespace oteg {

// The entries of the d x d Fourier matrix, and the bookkeeping of its conjugate faces.
class RootsOfUnity {
 public:
  explicit RootsOfUnity(size_t depth) : roots_(depth) {
    for (size_t power = 0; power < depth; ++power) {
      const double turn = static_cast<double>(power) / static_cast<double>(depth);
      roots_[power] =
          2 * power == depth ? Complex(-1) : std::polar(1.0, -2 * std::numbers::pi * turn);
    }
  }

  // w^(f k), with w = exp(-2 pi i / d).
  Complex operator()(size_t face, size_t slice) const { return roots_[face * slice % depth()]; }

  // w^power, for power < d.
  Complex operator[](size_t power) const { return roots_[power]; }

  size_t depth() const { return roots_.size(); }
  // Faces f and d - f of a real tensor are conjugates, so this many determine the rest.
  size_t kept_faces() const { return depth() / 2 + 1; }
  bool IsReal(size_t face) const { return face == 0 || 2 * face == depth(); }
  // How often a kept face counts in a sum over all d faces.
  double Multiplicity(size_t face) const { return IsReal(face) ? 1 : 2; }

 private:
  std::vector<Complex> roots_;
};

}  // namespace oteg
