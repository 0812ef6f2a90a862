#pragma once

#include "support/streams.h"

namespace oteg {

// The time of one step as the paper writes it, on LAPACK and BLAS: the log and the exp of one
// dense 2p x 2p face, times d.
double LiteralStepSeconds(Shape shape);

}  // namespace oteg
