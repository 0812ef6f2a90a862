#include <spdlog/spdlog.h>

#include <map>

#include "absl/synchronization/mutex.h"
#include "measure.h"

int main(int argc, char** argv) {
  const std::map<std::string, void (*)()> groups = {
      {"exact", oteg::BenchExact},
      {"projected", oteg::BenchProjected},
      {"factored", oteg::BenchFactored},
      {"files", oteg::BenchFiles},
      {"scaling", oteg::BenchScaling},
      {"stream", oteg::BenchStream},
      {"accounts", oteg::BenchAccounts},
      {"long-batch", oteg::BenchLongBatch},
      {"large", oteg::BenchLargeModel},
      {"ranking", oteg::BenchRanking},
      {"ranking-digest", oteg::BenchRankingDigest},
      {"ranking-memory", oteg::BenchRankingMemory},
      {"filters", oteg::BenchFilters},
      {"new-items", oteg::BenchNewItems},
      {"ranking-cap", oteg::BenchRankingCap},
      {"value-cap", oteg::BenchValueCap},
      {"rules", oteg::BenchRules},
      {"ratings", oteg::BenchRatings},
      {"empty-server", [] { oteg::ServeEmpty(1); }},
      {"empty-server-2", [] { oteg::ServeEmpty(2); }}};
  const std::vector<std::string> words(argv + 1, argv + argc);
  const bool ablation = words.size() > 1 && words[0] == "ablation";
  if (!ablation && (words.size() != 1 || !groups.contains(words[0]))) {
    fmt::print(stderr,
               "usage: oteg-bench GROUP, as bench/run lists them; or oteg-bench ablation "
               "LOG.csv... [PART...]\n");
    return 2;
  }
  spdlog::set_level(spdlog::level::warn);
  // As the real server does. It speeds the empty one and the load alike.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  try {
    ablation ? oteg::BenchAblation(std::span(words).subspan(1)) : groups.at(words[0])();
  } catch (const std::exception& error) {
    fmt::print(stderr, "oteg-bench: {}\n", error.what());
    return 1;
  }
}
