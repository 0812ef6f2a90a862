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
      {"sort", oteg::BenchSort},
      {"scaling", oteg::BenchScaling},
      {"stream", oteg::BenchStream},
      {"accounts", oteg::BenchAccounts},
      {"long-batch", oteg::BenchLongBatch},
      {"large", oteg::BenchLargeModel},
      {"ranking", oteg::BenchRanking},
      {"ranking-digest", oteg::BenchRankingDigest},
      {"placements", oteg::BenchPlacements},
      {"filters", oteg::BenchFilters},
      {"new-items", oteg::BenchNewItems},
      {"ranking-cap", oteg::BenchRankingCap},
      {"value-cap", oteg::BenchValueCap},
      {"rules", oteg::BenchRules},
      {"ratings", oteg::BenchRatings},
      {"empty-server", [] { oteg::ServeEmpty(1); }},
      {"empty-server-2", [] { oteg::ServeEmpty(2); }}};
  const std::vector<std::string> words(argv + 1, argv + argc);
  const std::map<std::string, void (*)(std::span<const std::string>)> on_logs = {
      {"ablation", oteg::BenchAblation},
      {"live", oteg::BenchLiveShop},
      {"baskets", oteg::BenchBaskets}};
  const bool has_logs = words.size() > 1 && on_logs.contains(words[0]);
  if (!has_logs && (words.size() != 1 || !groups.contains(words[0]))) {
    fmt::print(
        stderr,
        "usage: oteg-bench GROUP, as bench/run lists them\n"
        "       oteg-bench ablation LOG.csv... [PART...]\n"
        "       oteg-bench baskets LOG.csv...\n"
        "       oteg-bench live LOG.csv... [nothing|values] [late] [lost] [similar] [SEED]\n");
    return 2;
  }
  spdlog::set_level(spdlog::level::warn);
  // As the real server does. It speeds the empty one and the load alike.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  try {
    has_logs ? on_logs.at(words[0])(std::span(words).subspan(1)) : groups.at(words[0])();
  } catch (const std::exception& error) {
    fmt::print(stderr, "oteg-bench: {}\n", error.what());
    return 1;
  }
}
