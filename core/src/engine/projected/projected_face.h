#pragma once

#include <Eigen/Core>

#include "oteg/internal/codec.h"
#include "oteg/tensor.h"

namespace oteg {

// One Fourier face of W = diag(P, N), where N is P with its user-item blocks negated, and
//
//   P = exp(level I + B),   B = sym(theta) - diag(penalties).
//
// Rows 0 to m - 1 of P are users, and the rest items.
struct ProjectedFace {
  ProjectedFace(Eigen::Index users, Eigen::Index items, double face_tau, double face_beta);

  // B in an orthonormal basis of the Krylov space of rows `a` and `b`, which come first. Adding C
  // to that 2 x 2 corner changes the corner and the trace of its exponential as it does those of
  // exp(B), to rounding, for any C whose norm is at most `reach`.
  Eigen::MatrixXcd Compress(Eigen::Index a, Eigen::Index b, double reach) const;

  // P, by a full decomposition.
  Eigen::MatrixXcd Dense() const;

  void ForgetUser(Eigen::Index user);
  void ForgetItem(Eigen::Index item);
  // Finds the trace afresh, after a row and its column of B have been cleared.
  void Retrace();

  void Save(Encoder& out) const;
  void Load(Decoder& in);

  double tau;
  double beta;
  Eigen::MatrixXcd theta;
  Eigen::VectorXd penalties;
  double level;
  // Of P, as a running sum. Each step adds an error near 1e-14 tau, which nothing amplifies.
  double trace;
};

}  // namespace oteg
