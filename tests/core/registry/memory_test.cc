// The memory accounts: what a change is expected to add, what is refused, and what is given back.
#include <absl/time/clock.h>

#include <filesystem>
#include <fstream>

#include "base/control_group.h"
#include "oteg/snapshot.h"
#include "support/memory_registry.h"

namespace oteg {
namespace {

constexpr uint64_t kMebibyte = 1 << 20;

std::vector<Event> Visitors(int first, int count, int items = 50) {
  std::vector<Event> events;
  for (int user = first; user < first + count; ++user) {
    events.push_back({.cell = {fmt::format("a user with a long key, {}", user),
                               fmt::format("item {}", user % items), 0},
                      .value = 1 + user % 3,
                      .request_id = fmt::format("r{}", user)});
  }
  return events;
}

std::vector<ModelConfig> GrowingKinds() {
  return {{.d = 7},
          {.d = 7, .learning_rule = 1},
          {.d = 7, .history_length = 50},
          {.d = 7, .max_users = 300},
          {.d = 7, .loss = Loss::kRanking},
          {.m = 400, .n = 300, .d = 7, .ids = IdKind::kKey, .engine = EngineKind::kExact}};
}

TEST(MemoryEstimate, OfEveryBatchIsAtMostWhatWasExpected) {
  for (const ModelConfig& config : GrowingKinds()) {
    Model model = Must(Model::Create(config));
    const bool is_slow = config.engine == EngineKind::kExact;
    for (int round = 0; round < (is_slow ? 2 : 12); ++round) {
      std::vector<Event> events =
          WithKeys(LowRankStream({400, 200, 7}, is_slow ? 300 : 1500, round));
      for (Event& event : events)
        event.request_id = fmt::format("{}-{}", round, &event - events.data());
      int64_t before = model.MemoryBytes();
      const Model::PreparedBatch prepared = Must(model.Prepare(events));
      Must(model.Learn(events, prepared));
      EXPECT_LE(model.MemoryBytes() - before, prepared.added_bytes) << round;

      std::vector<Item> items;
      items.reserve(100);
      for (int item = 0; item < 100; ++item) {
        items.push_back({fmt::format("m{}", item + 15 * round),
                         {fmt::format("a long tag of its own, {}-{}", round, item), "shared"},
                         false,
                         absl::FromUnixSeconds(item + 100 * round)});
      }
      before = model.MemoryBytes();
      const MemoryEstimate growth = Must(model.CheckItems(items));
      Must(model.SetItems(items));
      EXPECT_LE(model.MemoryBytes() - before, static_cast<int64_t>(growth.bytes)) << round;
    }
  }
}

TEST(MemoryEstimate, OfNewIdsIsNotMuchLessThanWasExpected) {
  for (const Loss loss : {Loss::kSquared, Loss::kRanking}) {
    Model model = Must(Model::Create({.d = 24, .loss = loss}));
    std::vector<Event> events = Visitors(0, 2000, 2000);
    const int64_t before = model.MemoryBytes();
    const Model::PreparedBatch prepared = Must(model.Prepare(events));
    Must(model.Learn(events));
    EXPECT_GT(model.MemoryBytes() - before, 0.75 * static_cast<double>(prepared.added_bytes));
  }
}

TEST(MemoryEstimate, IsGivenBackByForgetting) {
  for (const ModelConfig& config : GrowingKinds()) {
    if (config.engine == EngineKind::kExact) continue;
    Model model = Must(Model::Create(config));
    Must(model.Learn(WithKeys(LowRankStream({20, 200, 7}, 2000, 1))));
    Must(model.SetItems(std::vector<Item>{{"m1", {"a tag that is kept on the heap"}}}));
    int64_t before = model.MemoryBytes();
    Must(model.ForgetUser("u1"));
    EXPECT_LT(model.MemoryBytes(), before);
    before = model.MemoryBytes();
    Must(model.ForgetItem("m1"));
    EXPECT_LT(model.MemoryBytes(), before);
  }
}

class Limit : public testing::Test {
 protected:
  void Restart(uint64_t mebibytes) {
    RegistryOptions options = OptionsOn(disk);
    options.max_memory_bytes = mebibytes * kMebibyte;
    registry.reset();
    registry = Must(Registry::Open(options));
  }
  // About 13 MiB for each 1,000 users.
  void Fill(const std::string& name, int users) {
    Must(registry->Create(name, {.d = 168}));
    Must(registry->Feedback(name, Visitors(0, users)));
  }

  MemoryFileSystem disk;
  std::unique_ptr<Registry> registry;
};

TEST_F(Limit, AModelThatDoesNotFitWaitsWhileOthersServeAndLoadsWhenOneIsDeleted) {
  Restart(1000);
  Fill("a", 3700);
  Fill("b", 3700);
  Must(registry->CreateSnapshot("a"));
  const uint64_t whole = Must(Fingerprint(*registry, "a"));
  const auto files = disk.Files();
  Restart(20);
  const auto is_ready = [&](const char* name) {
    return Must(registry->Get(name)).state == ModelState::kReady;
  };
  for (int tries = 0; tries < 3000 && !is_ready("a") && !is_ready("b"); ++tries)
    absl::SleepFor(absl::Milliseconds(10));
  const auto [loaded, waiting] = is_ready("a") ? std::pair("a", "b") : std::pair("b", "a");
  EXPECT_EQ(Must(Fingerprint(*registry, loaded)), whole);
  EXPECT_TRUE(
      Fails(Fingerprint(*registry, waiting), Code::kResourceExhausted, "once there is room"));
  EXPECT_EQ(disk.Files(), files);

  Must(registry->Delete(loaded));
  for (int tries = 0; tries < 3000 && !is_ready(waiting); ++tries)
    absl::SleepFor(absl::Milliseconds(10));
  EXPECT_EQ(Must(Fingerprint(*registry, waiting)), whole);
}

TEST_F(Limit, AModelTooLargeToHaveTwiceIsStillRestoredAndOutlivesABadImport) {
  Restart(100);
  Fill("m", 6200);
  const SnapshotInfo snapshot = Must(registry->CreateSnapshot("m"));
  const uint64_t saved = Must(Fingerprint(*registry, "m"));
  Must(registry->Feedback("m", Visitors(6200, 10)));
  const uint64_t later = Must(Fingerprint(*registry, "m"));

  std::string backup;
  Must(registry->Read("m", [&](const Model& model, uint64_t /*revision*/) {
    backup = EncodeSnapshot(model);
    return absl::OkStatus();
  }));
  EXPECT_TRUE(
      Fails(registry->Import("copy", backup, false), Code::kResourceExhausted, "memory limit"));
  backup[backup.size() - 100] ^= 1;
  EXPECT_TRUE(Fails(registry->Import("m", backup, true), Code::kInvalidArgument, "checksum"));
  EXPECT_EQ(Must(Fingerprint(*registry, "m")), later);
  Must(registry->Restore("m", snapshot.name));
  EXPECT_EQ(Must(Fingerprint(*registry, "m")), saved);
  Restart(100);
  EXPECT_EQ(Must(Fingerprint(*registry, "m")), saved);
}

TEST(ControlGroups, TheLowestLimitOnThePathIsSeen) {
  const std::string root = testing::TempDir() + fmt::format("oteg-cgroups-{}", getpid());
  const auto write = [&](const std::string& path, const char* text) {
    std::filesystem::create_directories(std::filesystem::path(root + path).parent_path());
    std::ofstream(root + path) << text;
  };
  EXPECT_EQ(ControlGroupMemoryBytes(root), UINT64_MAX);
  write("/proc/self/cgroup", "0::/system.slice/shop/oteg.service\n");
  write("/sys/fs/cgroup/system.slice/shop/oteg.service/memory.max", "max\n");
  write("/sys/fs/cgroup/system.slice/shop/memory.max", "5000\n");
  write("/sys/fs/cgroup/system.slice/memory.max", "7000\n");
  write("/sys/fs/cgroup/other.slice/memory.max", "10\n");
  EXPECT_EQ(ControlGroupMemoryBytes(root), 5000);
  write("/proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/abc\n0::/\n");
  write("/sys/fs/cgroup/memory/memory.limit_in_bytes", "4000\n");
  EXPECT_EQ(ControlGroupMemoryBytes(root), 4000);
  write("/sys/fs/cgroup/memory/docker/abc/memory.limit_in_bytes", "3000\n");
  EXPECT_EQ(ControlGroupMemoryBytes(root), 3000);
  std::filesystem::remove_all(root);
}

}  // namespace
}  // namespace oteg
