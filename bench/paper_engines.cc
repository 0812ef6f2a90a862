// The exact and projected engines.
#include <sched.h>

#include "engine/exact/packed_gram.h"
#include "literal_step.h"
#include "machine_limits.h"
#include "measure.h"

namespace oteg {
namespace {

constexpr Shape kPapersShape = {150, 100, 20};

// Seconds for a prediction and the update that follows it.
double TimeEvents(Model& model, std::span<const Event>& events, size_t count) {
  const double seconds = SecondsOf([&] {
    for (const Event& event : events.first(count)) {
      Must(model.Predict(event.cell));
      Must(model.Learn(event));
    }
  });
  events = events.subspan(count);
  return seconds / static_cast<double>(count);
}

void CompareWithLiteral(const std::string& work, Model& model, std::span<const Event> events,
                        size_t count, double target) {
  const Pair seconds = Alternate(
      5, [&] { return TimeEvents(model, events, count); },
      [] { return LiteralStepSeconds(kPapersShape); });
  Report(work, TimeText(seconds.ours), TimeText(seconds.baseline), seconds.baseline / seconds.ours,
         AtLeast(target));
}

void BenchKernel() {
  constexpr size_t kSize = 100;
  constexpr size_t kDegree = 16;
  constexpr int kCalls = 5000;
  Random random(1);
  PackedGram gram(kSize, false);
  std::vector<Complex> theta(kSize);
  for (size_t step = 0; step < 1000; ++step) {
    for (Complex& entry : theta) entry = {random.Normal(), random.Normal()};
    gram.AddStep(theta, step % kSize, 0.01);
  }
  Moments moments;
  const auto rate = [&] {
    // Only the products with K count: two complex vectors in each pass.
    constexpr size_t kOperations = (kDegree - 2) / 2 * 2 * 8 * kSize * kSize;
    return kCalls * kOperations / SecondsOf([&] {
             for (int call = 0; call < kCalls; ++call) {
               gram.ComputeMoments(theta, call % kSize, 10, kDegree, moments);
             }
           });
  };
  const Pair flops = Alternate(9, rate, PeakFlops);
  const auto text = [](double each) { return fmt::format("{:.1f} GF/s", each / 1e9); };
  Report("exact kernel, n = 100 / FMA peak", text(flops.ours), text(flops.baseline),
         flops.ours / flops.baseline, AtLeast(0.6));
}

void BenchCube(const Model& model) {
  constexpr int kSample = 2000;
  const auto cell_by_cell = [&] {
    Random random(2);
    return SecondsOf([&] {
             for (int at = 0; at < kSample; ++at) Must(model.Predict(random.CellIn(kPapersShape)));
           }) /
           kSample * static_cast<double>(kPapersShape.m * kPapersShape.n * kPapersShape.d);
  };
  const Pair seconds = Alternate(
      5, [&] { return SecondsOf([&] { Must(model.PredictAll()); }); }, cell_by_cell);
  Report("exact cube / one Predict a cell", TimeText(seconds.ours), TimeText(seconds.baseline),
         seconds.baseline / seconds.ours, AtLeast(500));
}

// The engines use a helper thread only if the calling one may run on several cores.
template <typename Work>
double OnOneCore(const Work& work) {
  cpu_set_t all;
  cpu_set_t one;
  sched_getaffinity(0, sizeof all, &all);
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  sched_setaffinity(0, sizeof one, &one);
  const double result = work();
  sched_setaffinity(0, sizeof all, &all);
  return result;
}

void BenchTwoCores() {
  constexpr Shape kShape = {500, 500, 20};
  const std::vector<Event> stream = LowRankStream(kShape, 1500, 1);
  std::span<const Event> events = stream;
  Model model = Must(Model::Create({.m = 500, .n = 500, .d = 20, .engine = EngineKind::kExact}));
  TimeEvents(model, events, 500);
  const auto step = [&] { return TimeEvents(model, events, 70); };
  const Pair seconds = Alternate(7, step, [&] { return OnOneCore(step); });
  Report("exact step, 500 x 500 x 20, all cores / one", TimeText(seconds.ours),
         TimeText(seconds.baseline), seconds.baseline / seconds.ours, AtLeast(1.5));
}

}  // namespace

void BenchExact() {
  OnOneCore([] {
    const std::vector<Event> stream = LowRankStream(kPapersShape, 70'000, 1);
    std::span<const Event> events = stream;
    Model model = Must(Model::Create({.m = 150, .n = 100, .d = 20, .engine = EngineKind::kExact}));
    TimeEvents(model, events, 60'000);
    CompareWithLiteral("exact step after 60,000 events / literal step", model, events, 2000,
                       30'000);
    BenchKernel();
    BenchCube(model);
    return 0.0;
  });
  BenchTwoCores();
}

// With the theorem's rate for the paper's horizon, and a tau and beta that fit the data.
void BenchProjected() {
  OnOneCore([] {
    std::vector<Event> stream = LowRankStream(kPapersShape, 5000, 1, 0.1, 0.4);
    for (Event& event : stream) event.value = std::clamp(*event.value, -1.0, 1.0);
    std::span<const Event> events = stream;
    Model model = Must(Model::Create({.m = 150,
                                      .n = 100,
                                      .d = 20,
                                      .engine = EngineKind::kProjected,
                                      .tau = {2000},
                                      .beta = {std::sqrt(250)},
                                      .lipschitz = 4,
                                      .horizon = 60'000}));
    TimeEvents(model, events, 4000);
    CompareWithLiteral("projected step after 4,000 events / literal step", model, events, 200, 300);
    return 0.0;
  });
}

}  // namespace oteg
