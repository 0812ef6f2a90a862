#include "support/streams.h"

#include <cmath>
#include <numbers>

#include "support/must.h"

namespace oteg {

double Random::Uniform(double low, double high) {
  uint64_t word = state_ += 0x9E3779B97F4A7C15;  // SplitMix64
  word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
  word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
  return low + (high - low) * static_cast<double>((word ^ (word >> 31)) >> 11) * 0x1p-53;
}

double Random::Normal() {
  const double radius = std::sqrt(-2 * std::log(1 - Uniform()));
  return radius * std::cos(2 * std::numbers::pi * Uniform());
}

int64_t Random::Below(int64_t bound) {
  return static_cast<int64_t>(Uniform(0, static_cast<double>(bound)));
}

Cell Random::CellIn(Shape shape) { return {Below(shape.m), Below(shape.n), Below(shape.d)}; }

RealTensor Random::Normals(size_t rows, size_t columns, size_t depth) {
  RealTensor tensor(rows, columns, depth);
  for (double& value : tensor.values()) value = Normal();
  return tensor;
}

std::vector<Event> LowRankStream(Shape shape, size_t count, uint64_t seed, double noise,
                                 double signal) {
  Random random(seed);
  const RealTensor users = random.Normals(shape.m, 3, 1);
  const RealTensor items = random.Normals(shape.n, 3, 1);
  std::vector<Event> events(count);
  for (Event& event : events) {
    event.cell = random.CellIn(shape);
    const double* user = &users(std::get<int64_t>(event.cell.user), 0, 0);
    const double* item = &items(std::get<int64_t>(event.cell.item), 0, 0);
    const double turn =
        static_cast<double>(std::get<int64_t>(event.cell.slice)) / static_cast<double>(shape.d);
    const double mean = 0.5 * (user[0] + item[0]) + 0.6 * user[1] * item[1] +
                        0.6 * user[2] * item[2] * std::cos(2 * std::numbers::pi * turn);
    event.value = signal * mean + noise * random.Normal();
  }
  return events;
}

Event ClickStream::By(int64_t user) {
  int64_t& item = last_items_[user];
  const int64_t kind = random_.Below(10);
  if (kind < 4) {
    item = (item + 1 + random_.Below(8)) % shape_.n;
  } else if (kind < 8) {
    item = static_cast<int64_t>(std::pow(static_cast<double>(shape_.n), random_.Uniform())) - 1;
  } else {
    item = random_.Below(shape_.n);
  }
  return {{user, item, random_.Below(shape_.d)}};
}

std::vector<Event> ClickStream::Next(size_t count) {
  std::vector<Event> events(count);
  for (Event& event : events) event = By(random_.Below(shape_.m));
  return events;
}

std::vector<Event> WithKeys(std::vector<Event> events) {
  for (Event& event : events) {
    event.cell.user = "u" + TextOf(event.cell.user);
    event.cell.item = "m" + TextOf(event.cell.item);
  }
  return events;
}

std::vector<double> Play(const ModelConfig& config, std::span<const Event> events) {
  Model model = Must(Model::Create(config));
  std::vector<double> predictions;
  for (const Event& event : events) predictions.push_back(Must(model.Learn(event)).prediction);
  return predictions;
}

double Rmse(std::span<const double> predictions, std::span<const Event> events, size_t first) {
  double squares = 0;
  for (size_t at = first; at < events.size(); ++at) {
    squares += std::pow(predictions[at] - *events[at].value, 2);
  }
  return std::sqrt(squares / static_cast<double>(events.size() - first));
}

std::vector<ModelConfig> EveryEngine(Shape shape) {
  const auto [m, n, d] = shape;
  return {{.m = m, .n = n, .d = d, .engine = EngineKind::kExact},
          {.m = m, .n = n, .d = d, .engine = EngineKind::kFactored},
          {.m = m,
           .n = n,
           .d = d,
           .engine = EngineKind::kProjected,
           .tau = {20},
           .beta = {3},
           .lipschitz = 40,
           .horizon = 100}};
}

}  // namespace oteg
