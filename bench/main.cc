#include <spdlog/spdlog.h>

#include <map>

#include "absl/synchronization/mutex.h"
#include "measure.h"
#include "servers.h"

int main(int argc, char** argv) {
  const std::map<std::string, void (*)()> groups = {
      {"exact", oteg::BenchExact},       {"projected", oteg::BenchProjected},
      {"factored", oteg::BenchFactored}, {"scaling", oteg::BenchScaling},
      {"service", oteg::BenchService},   {"large", oteg::BenchLargeModel},
      {"ranking", oteg::BenchRanking},   {"ranking-memory", oteg::BenchRankingMemory},
      {"empty-server", oteg::ServeEmpty}};
  if (argc != 2 || !groups.contains(argv[1])) {
    fmt::print(stderr, "usage: oteg-bench GROUP, as bench/run lists them\n");
    return 2;
  }
  spdlog::set_level(spdlog::level::warn);
  // As the real server does. It speeds the empty one and the load alike.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  try {
    groups.at(argv[1])();
  } catch (const std::exception& error) {
    fmt::print(stderr, "oteg-bench: {}\n", error.what());
    return 1;
  }
}
