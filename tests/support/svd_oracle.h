#pragma once

#include <vector>

#include "engine/engine.h"
#include "support/streams.h"

namespace oteg {

// OTEG with trace normalisation and one tau for all faces, by LAPACK's SVD of every face of Theta
// at every step. Unlike the reference it takes no logarithm, so it is accurate at any sigma.
class SvdOracle {
 public:
  SvdOracle(Shape shape, double tau) : theta_(shape.m, shape.n, shape.d), tau_(tau) {}

  void Add(Index cell, double step) { theta_(cell.user, cell.item, cell.slice) += step; }

  struct View {
    double prediction;
    double largest_sigma;
    double smallest_sigma;
  };
  View Look(Index cell) const;

 private:
  RealTensor theta_;
  double tau_;
};

}  // namespace oteg
