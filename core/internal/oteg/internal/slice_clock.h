#pragma once

#include <chrono>
#include <ctime>

namespace oteg {

// Says when a piece of work that holds a model's lock should let others in. Work of a few
// milliseconds is never cut, however long the system keeps its thread waiting. For one thread.
class SliceClock {
 public:
  using Steady = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kWhole{20};
  static constexpr std::chrono::milliseconds kSlice{1};

  // If IsDue is called once for each of `steps` like steps, work that is bound to be long is cut
  // without first running for kWhole.
  explicit SliceClock(size_t steps = 0) : steps_(steps) {}

  bool IsDue() {
    ++calls_;
    const Steady::time_point now = Steady::now();
    if (now < due_) return false;
    if (cut_) return true;
    // The thread's own clock costs a system call, which short work does without.
    if (first_call_ == 0) {
      first_call_ = calls_;
      first_cpu_time_ = CpuTime();
    }
    const auto used = CpuTime() - first_cpu_time_;
    cut_ = used + kSlice > kWhole ||
           (2 * used > kSlice && used * steps_ > kWhole * (calls_ - first_call_));
    if (!cut_) due_ = now + kSlice;
    return cut_;
  }
  void StartSlice() { due_ = Steady::now() + kSlice; }

 private:
  static std::chrono::nanoseconds CpuTime() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
  }

  size_t steps_;
  size_t calls_ = 0;
  size_t first_call_ = 0;
  Steady::time_point due_ = Steady::now() + kSlice;
  std::chrono::nanoseconds first_cpu_time_{};
  bool cut_ = false;
};

}  // namespace oteg
