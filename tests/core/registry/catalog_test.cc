// Aliases, and the catalogue under the memory limit.
#include <thread>

#include "oteg/snapshot.h"
#include "storage/files.h"
#include "support/memory_registry.h"

namespace oteg {
namespace {

class Alias : public testing::Test {
 protected:
  void SetUp() override {
    Must(registry->Create("old", kSmallConfig));
    Must(registry->Create("new", kSmallRanking));
    Must(registry->SetAlias("live", "old"));
  }

  MemoryFileSystem disk;
  std::unique_ptr<Registry> registry = Must(Registry::Open(OptionsOn(disk)));
};

TEST_F(Alias, SharesTheNamesOfModelsAndShieldsItsModel) {
  const std::string backup = EncodeSnapshot(Must(Model::Create({})));
  EXPECT_TRUE(Fails(registry->Create("live", {}), Code::kAlreadyExists, "an alias has that name"));
  EXPECT_TRUE(
      Fails(registry->SetAlias("new", "old"), Code::kAlreadyExists, "a model has that name"));
  EXPECT_TRUE(Fails(registry->SetAlias("b", "live"), Code::kInvalidArgument, "is an alias itself"));
  EXPECT_TRUE(Fails(registry->SetAlias("b", "absent"), Code::kNotFound, "no such model"));
  EXPECT_TRUE(Fails(registry->SetAlias("../b", "old"), Code::kInvalidArgument, "alias = "));
  EXPECT_TRUE(Fails(registry->DeleteAlias("old"), Code::kNotFound, "no such alias"));
  EXPECT_TRUE(Fails(registry->Delete("old"), Code::kFailedPrecondition, "its alias \"live\""));
  for (const absl::Status& status :
       {registry->Delete("live").status(), registry->Restore("live", "r1").status(),
        registry->Import("live", backup, true).status()}) {
    EXPECT_TRUE(Fails(status, Code::kFailedPrecondition, "own name, \"old\""));
  }
  EXPECT_EQ(registry->ListAliases(), (Aliases{{"live", "old"}}));
}

TEST_F(Alias, TakesARevisionOfTheModelThatItLeft) {
  uint64_t revision = 0;
  for (int at = 0; at < 5; ++at)
    revision = Must(registry->Feedback("live", SomeEvents(at))).revision;
  Must(registry->SetAlias("live", "new"));
  Must(registry->AwaitRevision("live", revision));
  EXPECT_EQ(Must(registry->Get("live")).name, "new");
}

TEST_F(Alias, IsOldOrNewAfterAPowerLossAtAnyStep) {
  const auto found = [&](MemoryFileSystem::Crash crash) {
    const std::unique_ptr<MemoryFileSystem> after = disk.After(crash);
    return Must(Must(Registry::Open(OptionsOn(*after)))->Get("live")).name;
  };
  using enum MemoryFileSystem::Crash;
  int steps = 0;
  disk.SetHook([&](std::string_view /*operation*/, const std::string& /*path*/) {
    for (const auto crash : {kDropAll, kKeepNames, kTearData, kKeepAll}) found(crash);
    ++steps;
    return absl::OkStatus();
  });
  Must(registry->SetAlias("live", "new"));
  disk.SetHook({});
  EXPECT_GE(steps, 4);
  EXPECT_EQ(found(kDropAll), "new");
}

TEST_F(Alias, ADamagedListOfThemLeavesTheModelsServing) {
  registry.reset();
  std::string bytes = Must(ReadFile(disk, "/data/ALIASES"));
  bytes[4] ^= 1;
  Must(WriteFileAtomically(disk, "/data/ALIASES", bytes));
  registry = Must(Registry::Open(OptionsOn(disk)));
  EXPECT_TRUE(registry->ListAliases().empty());
  Must(registry->Feedback("old", SomeEvents(1)));
}

using AliasConcurrency = Alias;
TEST_F(AliasConcurrency, NoReadFailsWhileModelsAreSwappedAndDeleted) {
  std::atomic<bool> done = false;
  const std::jthread reader([&] {
    while (!done) EXPECT_TRUE(Fingerprint(*registry, "live").ok());
  });
  std::string last = "old";
  for (int round = 0; round < 100; ++round) {
    const std::string next = fmt::format("m{}", round);
    EXPECT_TRUE(registry->Create(next, kSmallConfig).ok() &&
                registry->SetAlias("live", next).ok() &&
                registry->Delete(std::exchange(last, next)).ok());
  }
  done = true;
}

TEST(MemoryLimit, LetsNewIdsAndTagsIntoTheRoomOfForgottenOnes) {
  MemoryFileSystem disk;
  RegistryOptions options = OptionsOn(disk);
  options.max_memory_bytes = 1;
  {
    const auto roomy = Must(Registry::Open(OptionsOn(disk)));
    Must(roomy->Create("m", {}));
    Must(roomy->SetItems("m", {{"a", {"x"}}, {"b"}}));
    Must(roomy->Feedback("m", {{{"ann", "a"}, {}, 1}}));
  }
  const auto registry = Must(Registry::Open(options));
  const auto learn = [&](const char* user) {
    return registry->Feedback("m", {{{user, "b"}, {}, 1}});
  };
  constexpr Code kFull = Code::kResourceExhausted;
  EXPECT_TRUE(Fails(registry->SetItems("m", {{"c"}}), kFull, "memory limit"));
  EXPECT_TRUE(Fails(registry->SetItems("m", {{"b", {"y"}}}), kFull, "memory limit"));
  EXPECT_TRUE(Fails(learn("bob"), kFull, "memory limit"));
  Must(registry->SetItems("m", {{"b", {}, true}}));
  Must(registry->ForgetItem("m", "a"));
  Must(registry->ForgetUser("m", "ann", false));
  Must(registry->SetItems("m", {{"c", {"y"}}}));
  Must(learn("bob"));
  EXPECT_TRUE(Fails(registry->SetItems("m", {{"d"}}), kFull, "memory limit"));
  EXPECT_TRUE(Fails(learn("cy"), kFull, "memory limit"));
}

}  // namespace
}  // namespace oteg
