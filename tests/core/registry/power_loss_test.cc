// A script of every kind of change, with a fault at each of its I/O steps in turn.
#include <set>

#include "oteg/snapshot.h"
#include "support/memory_registry.h"

namespace oteg {
namespace {

using Crash = MemoryFileSystem::Crash;
constexpr std::array kCrashes = {Crash::kDropAll, Crash::kKeepNames, Crash::kTearData,
                                 Crash::kKeepAll};
constexpr uint64_t kAbsent = 0;

// Drives model "m", and works out by itself what the disk may hold.
class Script {
 public:
  Script(MemoryFileSystem& disk, const ModelConfig& config) : disk_(disk), config_(config) {}

  void Run() {
    RegistryOptions options = OptionsOn(disk_);
    options.keep_snapshots = 2;
    auto opened = Registry::Open(options);
    if (!opened.ok()) return;
    registry_ = *std::move(opened);
    Create();
    Learn();
    Learn();
    const auto taken = Snapshot();
    const absl::StatusOr<SnapshotInfo>& snapshot = taken.first;
    const std::string& saved = taken.second;
    Learn();
    if (snapshot.ok()) Change(saved, [&] { return registry_->Restore("m", snapshot->name); });
    for (int round = 0; round < 3; ++round) {
      Learn();
      Snapshot().first.IgnoreError();
    }
    EditCatalog();
    Forget();
    Learn();
    if (!saved.empty()) Change(saved, [&] { return registry_->Import("m", saved, true); });
    Learn();
    Change("", [&] { return registry_->Delete("m"); });
    Create();
    Learn();
  }

  // The model must be as acknowledged, or as a call that failed since would have left it. It must
  // also take feedback, and keep that through a second crash.
  void ExpectRecovery(Crash crash) const {
    const std::unique_ptr<MemoryFileSystem> disk = disk_.After(crash);
    const std::unique_ptr<Registry> registry = Must(Registry::Open(OptionsOn(*disk)));
    const absl::StatusOr<uint64_t> found = Fingerprint(*registry, "m");
    ASSERT_TRUE(found.ok() || absl::IsNotFound(found.status())) << found.status();
    ASSERT_TRUE(allowed_.contains(found.value_or(kAbsent)));
    if (!found.ok()) Must(registry->Create("m", config_));
    ASSERT_GT(Must(registry->Feedback("m", SomeEvents(0))).revision, revision_);
    const std::unique_ptr<MemoryFileSystem> again = disk->After(Crash::kDropAll);
    ASSERT_EQ(Must(Fingerprint(*Must(Registry::Open(OptionsOn(*again))), "m")),
              Must(Fingerprint(*registry, "m")));
  }

  int failures() const { return failures_; }

 private:
  static uint64_t FingerprintOf(const std::string& model) {
    return model.empty() ? kAbsent : Fingerprint(Must(DecodeSnapshot(model)));
  }

  template <typename Call>
  void Change(const std::string& next, const Call& call) {
    allowed_.insert(FingerprintOf(next));
    if (call().ok()) {
      model_ = next;
      allowed_ = {FingerprintOf(next)};
      if (!next.empty()) revision_ = Must(registry_->Get("m")).revision;
    } else {
      ++failures_;
    }
    EXPECT_EQ(Fingerprint(*registry_, "m").value_or(kAbsent), FingerprintOf(model_));
  }

  void Create() {
    if (!model_.empty()) return;
    Change(EncodeSnapshot(Must(Model::Create(config_))),
           [&] { return registry_->Create("m", config_); });
  }

  void Learn() {
    if (model_.empty()) return;
    const std::vector<Event> events = SomeEvents(++seed_, 30);
    Model next = Must(DecodeSnapshot(model_));
    Must(next.Learn(events));
    Change(EncodeSnapshot(next), [&] { return registry_->Feedback("m", events); });
  }

  void EditCatalog() {
    if (model_.empty()) return;
    const std::vector<Item> items = {{0, {"a", "b"}, true},
                                     {2, {"b"}, false, absl::FromUnixSeconds(9)}};
    Model next = Must(DecodeSnapshot(model_));
    Must(next.SetItems(items));
    Change(EncodeSnapshot(next), [&] { return registry_->SetItems("m", items); });
    next = Must(DecodeSnapshot(model_));
    Must(next.ForgetItem(1));
    Change(EncodeSnapshot(next), [&] { return registry_->ForgetItem("m", 1); });
  }

  void Forget() {
    if (model_.empty()) return;
    Model next = Must(DecodeSnapshot(model_));
    Must(next.ForgetUser(1));
    Change(EncodeSnapshot(next), [&] { return registry_->ForgetUser("m", 1, false); });
    if (FingerprintOf(model_) != Fingerprint(next)) return;
    registry_->ForgetUser("m", 1, true).IgnoreError();
  }

  std::pair<absl::StatusOr<SnapshotInfo>, std::string> Snapshot() {
    return {registry_->CreateSnapshot("m"), model_};
  }

  MemoryFileSystem& disk_;
  const ModelConfig& config_;
  std::unique_ptr<Registry> registry_;
  std::string model_;  // As last acknowledged; empty if absent.
  uint64_t revision_ = 0;
  std::set<uint64_t> allowed_ = {kAbsent};
  uint64_t seed_ = 0;
  int failures_ = 0;
};

using PowerLoss = testing::TestWithParam<ModelConfig>;
using FailedWrite = PowerLoss;
INSTANTIATE_TEST_SUITE_P(, PowerLoss, EachLearner());
INSTANTIATE_TEST_SUITE_P(, FailedWrite, EachLearner());

TEST_P(PowerLoss, AtEveryStepLosesNothingAcknowledged) {
  MemoryFileSystem disk;
  Script script(disk, GetParam());
  std::set<std::string> operations;
  int steps = 0;
  disk.SetHook([&](std::string_view operation, const std::string& path) {
    SCOPED_TRACE(fmt::format("before step {}: {} {}", ++steps, operation, path));
    operations.emplace(operation);
    for (const Crash crash : kCrashes) script.ExpectRecovery(crash);
    return absl::OkStatus();
  });
  script.Run();
  for (const Crash crash : kCrashes) script.ExpectRecovery(crash);
  EXPECT_EQ(script.failures(), 0);
  EXPECT_GT(steps, 100);
  EXPECT_EQ(operations, (std::set<std::string>{"create", "mkdir", "remove", "rename", "sync",
                                               "sync directory", "truncate", "write"}));
}

// The fault lasts for `length` steps, so that what cleans up after it fails too.
void ExpectEveryFailureIsSafe(const ModelConfig& config, int length) {
  int refused = 0;
  for (int first = 0, steps = 1; first < steps; ++first) {
    SCOPED_TRACE(fmt::format("failing from step {}", first));
    MemoryFileSystem disk;
    steps = 0;
    disk.SetHook([&](std::string_view /*operation*/, const std::string& /*path*/) {
      const int step = steps++;
      return step >= first && step - first < length ? absl::ResourceExhaustedError("disk full")
                                                    : absl::OkStatus();
    });
    Script script(disk, config);
    script.Run();
    for (const Crash crash : kCrashes) script.ExpectRecovery(crash);
    if (testing::Test::HasFailure()) return;
    refused += script.failures() > 0 ? 1 : 0;
    steps = std::max(steps, 100);  // A script that fails early takes few.
  }
  EXPECT_GT(refused, 50);
}

TEST_P(FailedWrite, AtEveryStepLosesNothingAcknowledged) {
  for (const int length : {1, 2, 3, 1000}) ExpectEveryFailureIsSafe(GetParam(), length);
}

}  // namespace
}  // namespace oteg
