#pragma once

#include "engine/projected/projected_face.h"

namespace oteg {

// One round's projection of one face, onto
//
//   Tr W <= tau,   the round's four diagonal entries sum to at most 4 beta.
//
// With multipliers lambda and mu it is exp(log W - lambda I - mu E). Given mu, lambda has a closed
// form, and the diagonal falls as mu rises, so this is a root search over small matrices.
class FaceProjection {
 public:
  // `face` must not change meanwhile. The step that follows is at most `largest_step` in size.
  FaceProjection(const ProjectedFace& face, Eigen::Index user, Eigen::Index item,
                 double largest_step);

  // Projects the face with `push` added to theta(user, item), and returns that entry of P - N.
  Complex Solve(Complex push);

  // Stores the last Solve in `face`, which is the constructor's, and adds `step` to the entry.
  void Commit(Complex step, ProjectedFace& face) const;

 private:
  struct Outcome {
    double lambda;
    double diagonal;  // Of P, at the two rows.
    double trace;     // Of P.
    Complex entry;    // Of P.
  };
  void Compress(double reach);
  // With lambda as small as the trace allows.
  Outcome Evaluate(double mu, Complex push) const;

  const ProjectedFace& face_;
  Eigen::Index user_;
  Eigen::Index item_;
  double largest_step_;
  double reach_ = 0;
  Eigen::MatrixXcd compressed_;
  Outcome unchanged_{};     // Evaluate(0, 0)
  double other_trace_ = 0;  // The part of Tr P that the compression does not hold.
  double mu_ = 0;
  Complex push_;
  double lambda_ = 0;
};

}  // namespace oteg
