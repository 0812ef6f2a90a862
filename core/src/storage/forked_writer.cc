#include "storage/forked_writer.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <fstream>
#include <future>
#include <thread>

#include "oteg/internal/guarded.h"
#include "oteg/machine.h"
#include "oteg/status.h"

namespace oteg {
namespace {

constexpr int kPipeBytes = 1 << 18;
// A call that wakes on a busy core waits until the thread there blocks or yields, or for a tick.
constexpr size_t kBytesBetweenYields = 1 << 16;
constexpr int kChildNiceness = 10;
constexpr std::chrono::milliseconds kWatchPeriod(5);

absl::Status WriteAll(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) return absl::CancelledError();
    bytes.remove_prefix(std::max<ssize_t>(0, count));
  }
  return absl::OkStatus();
}

// It keeps no socket or lock of its parent's, and ends when the pipe closes.
[[noreturn]] void RunChild(int pipe, absl::FunctionRef<absl::Status(ByteSink)> write) {
  dup2(pipe, STDOUT_FILENO);
  closefrom(STDOUT_FILENO + 1);
  setpriority(PRIO_PROCESS, 0, kChildNiceness);
  // If the system must kill something, let it be this.
  const int score = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
  if (score >= 0) WriteAll(score, "1000").IgnoreError();
  const auto sink = [](std::string_view bytes) -> absl::Status {
    for (size_t at = 0; at < bytes.size(); at += kBytesBetweenYields) {
      if (!WriteAll(STDOUT_FILENO, bytes.substr(at, kBytesBetweenYields)).ok()) _exit(1);
      std::this_thread::yield();
    }
    return absl::OkStatus();
  };
  _exit(Guarded([&] { return write(sink); }).ok() ? 0 : 1);
}

std::string HowItEnded(int status) {
  if (!WIFSIGNALED(status)) return "could not allocate memory";
  if (WTERMSIG(status) == SIGKILL)
    return "was killed from outside, perhaps by the system for memory";
  return fmt::format("was ended by signal {}", WTERMSIG(status));
}

uint64_t FaultedBytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_minflt * sysconf(_SC_PAGESIZE);
}

// The pages that are the child's alone, since its parent has made copies of them.
std::optional<uint64_t> PrivateBytesOf(pid_t process) {
  std::ifstream totals(fmt::format("/proc/{}/smaps_rollup", process));
  for (std::string word; totals >> word;) {
    if (uint64_t kibibytes = 0; word == "Private_Dirty:" && totals >> kibibytes)
      return kibibytes << 10;
  }
  return std::nullopt;
}

// A container's supervisor may end all of its processes when the system kills one, so this must
// come first, whatever the accounts say.
bool LeavesRoomInContainer(uint64_t copied_bytes) {
  constexpr double kMostShare = 0.92;
  uint64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return static_cast<double>(pages * sysconf(_SC_PAGESIZE) + copied_bytes) <
         kMostShare * static_cast<double>(MachineMemoryBytes());
}

class Child {
 public:
  Child(MemoryBudget& budget, std::chrono::milliseconds silence)
      : silence_(silence), copied_(budget, MemoryUse::kCopyOnWrite) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    Reap(true);
    if (pipe_ >= 0) close(pipe_);
  }

  absl::Status Start(absl::FunctionRef<absl::Status(ByteSink)> write) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return OutOfMemory();
    pipe_ = ends[0];
    fcntl(pipe_, F_SETPIPE_SZ, kPipeBytes);
    if ((process_ = fork()) == 0) RunChild(ends[1], write);
    close(ends[1]);
    if (process_ < 0) return OutOfMemory();
    watcher_ = std::thread([this] { IfMemoryAllows([this] { Watch(); }); });
    return absl::OkStatus();
  }

  absl::StatusOr<std::string_view> Next() {
    std::this_thread::yield();
    pollfd watched = {pipe_, POLLIN};
    int ready = 0;
    while ((ready = poll(&watched, 1, static_cast<int>(silence_.count()))) < 0 && errno == EINTR) {
    }
    const ssize_t count = ready > 0 ? read(pipe_, block_.data(), block_.size()) : -1;
    if (count > 0) return std::string_view(block_.data(), count);
    Reap(count < 0);
    if (exit_status_ == 0) return std::string_view();
    if (lacks_room_) {
      return absl::AbortedError(
          "too much changed meanwhile for the memory limit to hold a frozen copy of the model");
    }
    return Error(Code::kAborted, "the process that was copying the model {}",
                 ready == 0
                     ? fmt::format("wrote nothing for {} ms, and was ended", silence_.count())
                     : HowItEnded(exit_status_));
  }

 private:
  // Every copied page is a fault, but not every fault is one, so the count is only an upper bound.
  void Watch() {
    const auto fits = [this](uint64_t bytes) {
      return copied_.TryResize(bytes) && LeavesRoomInContainer(bytes);
    };
    uint64_t known = 0;
    uint64_t faulted = FaultedBytes();
    while (stopped_.wait_for(kWatchPeriod) == std::future_status::timeout) {
      const uint64_t now = FaultedBytes();
      if (fits(known + now - faulted)) continue;
      known = PrivateBytesOf(process_).value_or(known + now - faulted);
      faulted = now;
      if (fits(known)) continue;
      lacks_room_ = true;
      kill(process_, SIGKILL);
    }
  }

  void Reap(bool end_it) {
    if (process_ <= 0) return;
    stop_.set_value();
    if (watcher_.joinable()) watcher_.join();
    if (end_it) kill(process_, SIGKILL);
    while (waitpid(process_, &exit_status_, 0) < 0 && errno == EINTR) {
    }
    process_ = 0;
    copied_.Force(0);
  }

  const std::chrono::milliseconds silence_;
  pid_t process_ = 0;
  int pipe_ = -1;
  int exit_status_ = -1;
  std::atomic<bool> lacks_room_ = false;
  std::string block_ = std::string(kBytesBetweenYields, '\0');
  MemoryLease copied_;  // The watcher's, while it runs.
  std::promise<void> stop_;
  std::future<void> stopped_ = stop_.get_future();
  std::thread watcher_;
};

}  // namespace

absl::StatusOr<ByteSource> WriteInChild(absl::FunctionRef<absl::Status(ByteSink)> write,
                                        MemoryBudget& budget, std::chrono::milliseconds silence) {
  const auto child = std::make_shared<Child>(budget, silence);
  OTEG_RETURN_IF_ERROR(child->Start(write));
  return ByteSource{[child] { return child->Next(); }};
}

}  // namespace oteg
