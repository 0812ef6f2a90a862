#include <absl/time/clock.h>

#include <atomic>
#include <future>
#include <thread>

#include "support/memory_registry.h"

namespace oteg {
namespace {

// Holds up the journal's syncs for model "m" until it is opened.
class Gate {
 public:
  explicit Gate(MemoryFileSystem& disk) {
    disk.SetHook([this](std::string_view operation, const std::string& path) {
      if (operation == "sync" && path.starts_with("/data/models/m/journal")) {
        ++syncs;
        syncs.notify_all();
        open_.wait(false);
      }
      return absl::OkStatus();
    });
  }
  void Open() {
    open_ = true;
    open_.notify_all();
  }

  std::atomic<int> syncs = 0;

 private:
  std::atomic<bool> open_ = false;
};

class Concurrency : public testing::TestWithParam<ModelConfig> {
 protected:
  void Start(const RegistryOptions& options) {
    registry = Must(Registry::Open(options));
    for (const char* name : {"m", "other"}) {
      Must(registry->Create(name, GetParam()));
      Must(registry->Feedback(name, SomeEvents(0)));
    }
  }

  std::future<absl::Status> Send(const Cancellation& cancellation = {}) {
    return std::async(std::launch::async, [this, cancellation] {
      return registry->Feedback("m", SomeEvents(1), cancellation).status();
    });
  }

  // Returns once the call waits in the queue: only there is it polled a second time.
  std::future<absl::Status> Enqueue() {
    const auto polls = std::make_shared<std::atomic<int>>(0);
    std::future<absl::Status> reply = Send([polls] {
      ++*polls;
      return absl::OkStatus();
    });
    while (*polls < 2) std::this_thread::yield();
    return reply;
  }

  MemoryFileSystem disk;
  std::unique_ptr<Registry> registry;
};

INSTANTIATE_TEST_SUITE_P(, Concurrency, EachLearner());

TEST_P(Concurrency, NoReaderSeesAnUnsyncedEventAndNoModelWaitsForAnother) {
  Start(OptionsOn(disk));
  const uint64_t before = Must(Fingerprint(*registry, "m"));
  Gate gate(disk);
  std::future<absl::Status> reply = Send();
  gate.syncs.wait(0);
  EXPECT_EQ(Must(Fingerprint(*registry, "m")), before);
  EXPECT_EQ(Must(registry->Feedback("other", SomeEvents(1))).results.back().step, 6);
  gate.Open();
  Must(reply.get());
  EXPECT_EQ(Must(Fingerprint(*registry, "m")), Must(Fingerprint(*registry, "other")));
}

TEST_P(Concurrency, WaitingCallsShareOneSyncAndTheQueueIsBounded) {
  RegistryOptions options = OptionsOn(disk);
  options.max_queued_calls = 6;
  Start(options);
  Gate gate(disk);
  std::vector<std::future<absl::Status>> replies;
  replies.push_back(Send());
  gate.syncs.wait(0);
  while (replies.size() < 6) replies.push_back(Enqueue());
  EXPECT_TRUE(Fails(Send().get(), Code::kResourceExhausted, "6 calls with 18 events are waiting"));
  gate.Open();
  for (std::future<absl::Status>& reply : replies) Must(reply.get());
  EXPECT_EQ(gate.syncs, 2);
}

TEST_P(Concurrency, ACallThatGivesUpWhileWaitingIsNotLearnt) {
  Start(OptionsOn(disk));
  Gate gate(disk);
  std::future<absl::Status> first = Send();
  gate.syncs.wait(0);
  int polls = 0;
  const auto cancelled = [&] { return ++polls < 3 ? absl::OkStatus() : absl::CancelledError(); };
  EXPECT_TRUE(Fails(Send(cancelled).get(), Code::kCancelled, ""));
  gate.Open();
  Must(first.get());
  EXPECT_EQ(Must(registry->Get("m")).step, 6);
}

TEST_P(Concurrency, ReadsOfOneModelOverlap) {
  Start(OptionsOn(disk));
  EXPECT_TRUE(
      registry
          ->Read("m",
                 [&](const Model& /*model*/, uint64_t /*revision*/) {
                   return std::async([&] { return Fingerprint(*registry, "m"); }).get().status();
                 })
          .ok());
}

TEST_P(Concurrency, WritersGoOnWhileASnapshotIsWritten) {
  Start(OptionsOn(disk));
  std::promise<void> writing;
  std::atomic<bool> held = true;
  disk.SetHook([&, first = true](std::string_view operation, const std::string& path) mutable {
    if (operation == "create" && path.ends_with(".oteg.tmp") && std::exchange(first, false)) {
      writing.set_value();
      held.wait(true);
    }
    return absl::OkStatus();
  });
  auto snapshot = std::async(std::launch::async, [&] { return registry->CreateSnapshot("m"); });
  writing.get_future().wait();
  EXPECT_EQ(Must(registry->Feedback("m", SomeEvents(1))).results.back().step, 6);
  held = false;
  held.notify_all();
  EXPECT_EQ(Must(snapshot.get()).step, 3);
  const auto rebooted = disk.After(MemoryFileSystem::Crash::kDropAll);
  EXPECT_EQ(Must(Fingerprint(*Must(Registry::Open(OptionsOn(*rebooted))), "m")),
            Must(Fingerprint(*registry, "m")));
}

TEST_P(Concurrency, ReadersSeeAllOfAShortBatchOrNoneAndALongOneStepByStep) {
  Start(OptionsOn(disk));
  std::atomic<int64_t> step = 3;
  std::atomic<bool> mid_batch = false;
  const std::jthread reader([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      Must(registry->Read("m", [&](const Model& model, uint64_t /*revision*/) {
        EXPECT_GE(model.step(), step.exchange(model.step()));
        if (model.step() <= 3 + 3 * 200) {
          EXPECT_EQ(model.step() % 3, 0);
        } else if ((model.step() - 3 - 3 * 200) % 60'000 != 0) {
          mid_batch = true;
        }
        return absl::OkStatus();
      }));
    }
  });
  for (uint64_t batch = 0; batch < 200; ++batch) Must(registry->Feedback("m", SomeEvents(batch)));
  for (int batch = 0; batch < 20 && !mid_batch; ++batch)
    Must(registry->Feedback("m", SomeEvents(1, 60'000)));
  EXPECT_TRUE(mid_batch);
}

TEST_P(Concurrency, EightSnapshotsRaceWithFeedbackRestoreAndDelete) {
  RegistryOptions options = OptionsOn(disk);
  options.snapshot_interval = absl::Milliseconds(1);
  Start(options);
  std::atomic<bool> done = false;
  std::vector<std::jthread> threads;
  const auto repeat = [&](const std::function<absl::Status()>& call) {
    threads.emplace_back([&done, call] {
      while (!done) {
        const absl::Status status = call();
        EXPECT_TRUE(status.ok() || absl::IsNotFound(status)) << status;
        absl::SleepFor(absl::Microseconds(100));
      }
    });
  };
  for (int thread = 0; thread < 8; ++thread) {
    repeat([&] { return registry->CreateSnapshot("m").status(); });
  }
  for (int thread = 0; thread < 2; ++thread) {
    repeat([&] { return registry->Feedback("m", SomeEvents(2)).status(); });
  }
  repeat([&] { return Fingerprint(*registry, "m").status(); });
  for (int64_t user = 0; user < 2; ++user) {
    repeat([&, user] {
      return registry->Read("m", [&](const Model& model, uint64_t /*revision*/) {
        OTEG_RETURN_IF_ERROR(model.Predict({user, 1, 1}).status());
        return model.Recommend({user, 0}).status();
      });
    });
  }
  repeat([&]() -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const auto snapshots, registry->ListSnapshots("m"));
    return snapshots.empty() ? absl::OkStatus()
                             : registry->Restore("m", snapshots.back().name).status();
  });
  uint64_t revision = 0;
  for (int round = 0; round < 30; ++round) {
    for (int call = 0; call < 10; ++call) {
      const uint64_t next = Must(registry->Feedback("m", SomeEvents(3))).revision;
      EXPECT_GT(next, std::exchange(revision, next));
    }
    Must(registry->Delete("m"));
    Must(registry->Create("m", GetParam()));
  }
  done = true;
  threads.clear();

  const uint64_t live = Must(Fingerprint(*registry, "m"));
  registry.reset();
  const auto rebooted = disk.After(MemoryFileSystem::Crash::kDropAll);
  EXPECT_EQ(Must(Fingerprint(*Must(Registry::Open(OptionsOn(*rebooted))), "m")), live);
}

}  // namespace
}  // namespace oteg
