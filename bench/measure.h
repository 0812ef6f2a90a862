// Timing, reporting, and the data that the benchmarks share.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "support/must.h"
#include "support/streams.h"

namespace oteg {

using Steady = std::chrono::steady_clock;

double SecondsOf(const std::function<void()>& work);

// Each function returns one measurement. They take turns, so that noise falls on both alike, and
// the medians are returned.
struct Pair {
  double ours;
  double baseline;
};
Pair Alternate(int rounds, const std::function<double()>& ours,
               const std::function<double()>& baseline);
double Median(std::vector<double> values);

// "1.23 ms"
std::string TimeText(double seconds);
struct Target {
  double ratio;
  bool at_least;
};
inline Target AtLeast(double ratio) { return {ratio, true}; }
inline Target AtMost(double ratio) { return {ratio, false}; }
void Report(const std::string& work, const std::string& ours, const std::string& baseline,
            double ratio, Target target);

// Seconds an event, in batches of 1,000.
double TimeModel(Model& model, std::span<const Event> events);

// Keeps the compiler from dropping the work behind `value`.
void Keep(double value);
double ResidentBytes();

// A factored model with string keys and d = 7 in which every user and item has had feedback,
// with request ids.
Model Populated(Shape shape, int64_t learning_rule = 2);

// A new directory, removed with all that it holds.
struct ScratchDirectory {
  ScratchDirectory();
  ~ScratchDirectory();
  std::string path;
};

void BenchAblation(std::span<const std::string> words);
void BenchLiveShop(std::span<const std::string> words);
void BenchBaskets(std::span<const std::string> words);
void BenchExact();
void BenchProjected();
void BenchFactored();
void BenchFiles();
void BenchSort();
void BenchRanking();
void BenchPlacements();
void BenchRankingDigest();
void BenchFilters();
void BenchRankingCap();
void BenchValueCap();
void BenchNewItems();
void BenchRules();
void BenchRatings();
void BenchScaling();
void BenchStream();
void BenchAccounts();
void BenchLongBatch();
void BenchLargeModel();

// Prints its gRPC and HTTP addresses, and serves until it is killed.
void ServeEmpty(int threads);

}  // namespace oteg
