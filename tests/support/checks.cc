#include "support/checks.h"

#include <cmath>

#include "oteg/internal/codec.h"
#include "oteg/snapshot.h"
#include "storage/file_header.h"

namespace oteg {
namespace {

template <typename Scalar>
double Distance(std::span<const Scalar> a, std::span<const Scalar> b) {
  if (a.size() != b.size()) return INFINITY;
  double largest = 0;
  for (size_t at = 0; at < a.size(); ++at) {
    const double difference = std::abs(a[at] - b[at]);
    if (std::isnan(difference)) return INFINITY;
    largest = std::max(largest, difference);
  }
  return largest;
}

}  // namespace

testing::AssertionResult Fails(const absl::Status& status, Code code, std::string_view text) {
  if (status.code() == code && MessageOf(status).find(text) != std::string::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "got " << status << ", wanted " << code << ": " << text;
}

uint64_t Fingerprint(const Model& model) {
  return Checksum(std::string_view(EncodeSnapshot(model)).substr(FileHeader::kSize));
}

RealTensor Combine(double a, const RealTensor& x, double b, const RealTensor& y) {
  RealTensor sum = x;
  for (size_t at = 0; at < sum.values().size(); ++at) {
    sum.values()[at] = a * x.values()[at] + b * y.values()[at];
  }
  return sum;
}

double LargestDifference(std::span<const double> a, std::span<const double> b) {
  return Distance(a, b);
}
double LargestDifference(std::span<const Complex> a, std::span<const Complex> b) {
  return Distance(a, b);
}

}  // namespace oteg
