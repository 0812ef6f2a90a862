#include "measure.h"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace oteg {

double SecondsOf(const std::function<void()>& work) {
  const Steady::time_point start = Steady::now();
  work();
  return std::chrono::duration<double>(Steady::now() - start).count();
}

double Median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

Pair Alternate(int rounds, const std::function<double()>& ours,
               const std::function<double()>& baseline) {
  std::vector<double> first;
  std::vector<double> second;
  for (int round = 0; round < rounds; ++round) {
    first.push_back(ours());
    second.push_back(baseline());
  }
  return {Median(first), Median(second)};
}

std::string TimeText(double seconds) {
  for (const char* unit : {"s", "ms", "us"}) {
    if (seconds >= 1) return fmt::format("{:.3g} {}", seconds, unit);
    seconds *= 1000;
  }
  return fmt::format("{:.3g} ns", seconds);
}

void Report(const std::string& work, const std::string& ours, const std::string& baseline,
            double ratio, Target target) {
  const bool met = target.at_least ? ratio >= target.ratio : ratio <= target.ratio;
  fmt::print("{:<52}{:>12} vs {:<12} ratio {:<9.{}f} target {} {:<6} {}\n", work, ours, baseline,
             ratio, ratio < 100 ? 2 : 0, target.at_least ? ">=" : "<=", target.ratio,
             met ? "met" : "SHORT");
  std::fflush(stdout);
}

double TimeModel(Model& model, std::span<const Event> events) {
  constexpr size_t kBatch = 1000;
  return SecondsOf([&] {
           for (size_t at = 0; at < events.size(); at += kBatch) {
             Must(model.Learn(events.subspan(at, kBatch)));
           }
         }) /
         static_cast<double>(events.size());
}

void Keep(double value) { asm volatile("" : : "g"(value) : "memory"); }

double ResidentBytes() {
  malloc_trim(0);
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * getpagesize();
}

Model Populated(Shape shape, int64_t learning_rule) {
  Model model = Must(Model::Create({.d = shape.d, .learning_rule = learning_rule}));
  Random random(1);
  for (int64_t at = 0; at < std::max(shape.m, shape.n); ++at) {
    Must(model.Learn({.cell = {fmt::format("u{}", at % shape.m), fmt::format("m{}", at % shape.n),
                               random.Below(shape.d)},
                      .value = random.Normal(),
                      .request_id = std::to_string(at)}));
  }
  return model;
}

ScratchDirectory::ScratchDirectory() : path("/var/tmp/oteg-bench-XXXXXX") {
  // Not /tmp, which may be in memory, where a sync costs nothing.
  if (mkdtemp(path.data()) == nullptr) throw std::runtime_error("cannot make " + path);
}

ScratchDirectory::~ScratchDirectory() { std::filesystem::remove_all(path); }

}  // namespace oteg
