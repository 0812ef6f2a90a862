#include "oteg/config.h"

#include "axis/slice_axis.h"
#include "learner/value/pair_table.h"
#include "support/checks.h"

namespace oteg {
namespace {

TEST(Config, DefaultsFollowFromTheShape) {
  const ModelConfig empty = Must(Resolve({}));
  EXPECT_EQ(empty.engine, EngineKind::kFactored);
  EXPECT_EQ(empty.ids, IdKind::kKey);
  EXPECT_EQ(empty.d, 1);
  const ModelConfig small = Must(Resolve({.m = 80, .n = 25, .d = 108}));
  EXPECT_EQ(small.engine, EngineKind::kExact);
  EXPECT_EQ(small.ids, IdKind::kIndex);
  EXPECT_EQ(Must(Resolve(small)).tau, small.tau);
  EXPECT_EQ(Must(Resolve({.m = 610, .n = 9724, .d = 7})).engine, EngineKind::kFactored);
  EXPECT_EQ(Must(Resolve({.contexts = {"a", "b"}})).d, 2);
}

TEST(Config, ErrorsNameTheFieldTheValueAndTheRule) {
  const std::vector<std::pair<ModelConfig, std::string>> cases = {
      {{.m = 0}, "m = 0: must be from 1 to"},
      {{.d = 10'001}, "d = 10001: must be from 1 to 10000"},
      {{.d = 3, .contexts = {"a", "b"}}, "d = 3: must equal the number of contexts, 2"},
      {{.contexts = {"a", "a"}}, "contexts[1] = \"a\": labels must differ"},
      {{.clock = Clock{absl::Hours(1), "Mars/Olympus"}}, "clock.time_zone = \"Mars/Olympus\""},
      {{.clock = Clock{absl::Hours(1), "../../etc/passwd"}}, "must be an installed IANA zone"},
      {{.clock = Clock{}}, "clock.period = 0: must be from a second"},
      {{.engine = EngineKind::kExact}, "m is missing"},
      {{.engine = EngineKind{9}}, "engine = 9"},
      {{.min_value = 2, .max_value = 1}, "min_value = 2: must be below max_value = 1"},
      {{.m = 2, .n = 2, .raw = true}, "tau is missing"},
      {{.m = 2, .n = 2, .raw = true, .tau = {1}}, "horizon and learning_rate are missing"},
      {{.m = 2, .n = 2, .d = 4, .tau = {1, 1, 1, -1}}, "tau[3] = -1: must be positive"},
      {{.m = 2, .n = 2, .d = 3, .tau = {1, 2, 3}}, "tau[1] = 2: must equal tau[2] = 3"},
      {{.m = 2, .n = 2, .d = 3, .tau = {1, 2}}, "tau has 2 numbers: must have 1, or d = 3"},
      {{.m = 2, .n = 2, .tau = {NAN}}, "tau[0] = nan"},
      {{.engine = EngineKind::kFactored, .horizon = 5}, "the factored engine does not use it"},
  };
  for (const auto& [config, message] : cases) {
    EXPECT_TRUE(Fails(Resolve(config), Code::kInvalidArgument, message));
  }
}

uint32_t SliceAt(absl::Duration period, int64_t depth, const char* zone, const char* utc) {
  absl::Time time;
  EXPECT_TRUE(absl::ParseTime("%Y-%m-%d %H:%M", utc, &time, nullptr));
  return Must(SliceAxis(Must(Resolve({.d = depth, .clock = Clock{period, zone}}))).Find(time));
}

TEST(Clock, WeeksStartOnMondayInLocalTime) {
  const absl::Duration week = absl::Hours(168);
  EXPECT_EQ(SliceAt(week, 7, "", "2024-03-04 00:00"), 0);
  EXPECT_EQ(SliceAt(week, 7, "", "2024-03-03 23:59"), 6);
  EXPECT_EQ(SliceAt(week, 7, "Asia/Tokyo", "2024-03-03 15:00"), 0);
  EXPECT_EQ(SliceAt(week, 7, "", "1969-12-31 12:00"), 2);
}

TEST(Clock, HoursFollowDaylightSaving) {
  const auto hour = [](const char* utc) {
    return SliceAt(absl::Hours(24), 24, "America/New_York", utc);
  };
  EXPECT_EQ(hour("2024-03-10 06:59"), 1);
  EXPECT_EQ(hour("2024-03-10 07:00"), 3);
  EXPECT_EQ(hour("2024-11-03 05:30"), 1);
  EXPECT_EQ(hour("2024-11-03 06:30"), 1);
  EXPECT_EQ(hour("2024-11-03 07:00"), 2);
}

TEST(PairTable, StaysInItsBudgetAndKeepsTheBestEvidence) {
  PairTable pairs(64);
  pairs.GrowTo(1);
  pairs.FindOrAdd(0, 7) = {5, 100};
  for (uint32_t item = 8; item < 10'000; ++item) pairs.FindOrAdd(0, item) = {1, 1};
  EXPECT_LE(pairs.EntriesOf(0).size(), 64 + 4);
  EXPECT_EQ(pairs.Get(0, 7).sum, 5);
}

}  // namespace
}  // namespace oteg
