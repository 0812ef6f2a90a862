// Seeded synthetic data.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "oteg/model.h"

namespace oteg {

struct Shape {
  int64_t m;
  int64_t n;
  int64_t d;
};

class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}
  double Uniform(double low = 0, double high = 1);
  double Normal();
  int64_t Below(int64_t bound);
  Cell CellIn(Shape shape);
  RealTensor Normals(size_t rows, size_t columns, size_t depth);

 private:
  uint64_t state_;
};

// Values at uniform cells: user and item biases and two rank-one terms, all times `signal`, plus
// Gaussian noise. The seed chooses both the tensor and the cells.
std::vector<Event> LowRankStream(Shape shape, size_t count, uint64_t seed, double noise = 0.3,
                                 double signal = 1);

// Clicks by users in random turns. Of a user's clicks, four in ten follow on from their last item,
// four go to items whose popularity falls as 1 / rank, and two go to any item at all.
class ClickStream {
 public:
  ClickStream(Shape shape, uint64_t seed) : shape_(shape), random_(seed), last_items_(shape.m) {}

  Event By(int64_t user);
  std::vector<Event> Next(size_t count);

 private:
  Shape shape_;
  Random random_;
  std::vector<int64_t> last_items_;
};

// The same events with keys "u<i>" and "m<j>".
std::vector<Event> WithKeys(std::vector<Event> events);

// The progressive predictions of a new model.
std::vector<double> Play(const ModelConfig& config, std::span<const Event> events);

// Over the events from `first` on.
double Rmse(std::span<const double> predictions, std::span<const Event> events, size_t first = 0);

// A config of this shape for each engine.
std::vector<ModelConfig> EveryEngine(Shape shape);

}  // namespace oteg
