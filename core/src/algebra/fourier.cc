#include <fftw3.h>

#include <mutex>

#include "oteg/tensor.h"

namespace oteg {
namespace {

// Measured or alignment-dependent plans round differently from run to run.
constexpr unsigned kRepeatablePlan = FFTW_ESTIMATE | FFTW_UNALIGNED | FFTW_PRESERVE_INPUT;

// One transform per tube, for the guru interface.
struct TubeLayout {
  fftw_iodim64 tube;
  fftw_iodim64 tubes;
};

template <typename Scalar>
TubeLayout LayoutOf(const Tensor<Scalar>& tensor) {
  const auto depth = static_cast<ptrdiff_t>(tensor.depth());
  const auto count = static_cast<ptrdiff_t>(tensor.rows() * tensor.columns());
  return {.tube = {depth, 1, 1}, .tubes = {count, depth, depth}};
}

std::mutex planner_mutex;  // FFTW's planner is not thread-safe; running a plan is.

template <typename MakePlan>
void Execute(const MakePlan& make_plan) {
  std::unique_lock lock(planner_mutex);
  fftw_plan plan = make_plan();
  lock.unlock();
  fftw_execute(plan);
  lock.lock();
  fftw_destroy_plan(plan);
}

}  // namespace

ComplexTensor Fft(const RealTensor& tensor) {
  const size_t depth = tensor.depth();
  ComplexTensor faces(tensor.rows(), tensor.columns(), depth);
  if (tensor.values().empty()) return faces;
  const TubeLayout layout = LayoutOf(tensor);
  Execute([&] {
    return fftw_plan_guru64_dft_r2c(
        1, &layout.tube, 1, &layout.tubes, const_cast<double*>(tensor.values().data()),
        reinterpret_cast<fftw_complex*>(faces.values().data()), kRepeatablePlan);
  });
  for (size_t i = 0; i < faces.rows(); ++i) {
    for (size_t j = 0; j < faces.columns(); ++j) {
      for (size_t f = depth / 2 + 1; f < depth; ++f) {
        faces(i, j, f) = std::conj(faces(i, j, depth - f));
      }
    }
  }
  return faces;
}

RealTensor InverseFft(const ComplexTensor& faces) {
  RealTensor tensor(faces.rows(), faces.columns(), faces.depth());
  if (faces.values().empty()) return tensor;
  const TubeLayout layout = LayoutOf(faces);
  Execute([&] {
    return fftw_plan_guru64_dft_c2r(
        1, &layout.tube, 1, &layout.tubes,
        reinterpret_cast<fftw_complex*>(const_cast<Complex*>(faces.values().data())),
        tensor.values().data(), kRepeatablePlan);
  });
  for (double& value : tensor.values()) value /= static_cast<double>(faces.depth());
  return tensor;
}

}  // namespace oteg
