#include "nats/lanes.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace oteg {

void Lanes::Push(const std::string& model, uint64_t sequence, size_t bytes,
                 std::function<void()> task) {
  constexpr size_t kMostBytes = size_t{256} << 20;
  std::unique_lock lock(mutex_);
  ended_.wait(lock, [&] { return bytes_ < kMostBytes; });
  bytes_ += bytes;
  std::deque<Task>& lane = lanes_[model];
  lane.push_back({sequence, bytes, std::move(task)});
  if (lane.size() == 1) std::thread(&Lanes::Drain, this, model).detach();
}

void Lanes::Drain(const std::string& model) {
  std::unique_lock lock(mutex_);
  for (std::deque<Task>& lane = lanes_[model]; !lane.empty(); ended_.notify_all()) {
    std::function<void()> task = std::move(lane.front().run);
    lock.unlock();
    std::exchange(task, {})();
    lock.lock();
    bytes_ -= lane.front().bytes;
    lane.pop_front();
  }
  lanes_.erase(model);
}

bool Lanes::Await(const std::string& model, uint64_t sequence, std::chrono::seconds timeout) {
  std::unique_lock lock(mutex_);
  return ended_.wait_for(lock, timeout, [&] {
    return std::ranges::none_of(lanes_, [&](const auto& lane) {
      return (model.empty() || lane.first == model) && lane.second.front().sequence <= sequence;
    });
  });
}

void Lanes::AwaitIdle() {
  std::unique_lock lock(mutex_);
  ended_.wait(lock, [&] { return lanes_.empty(); });
}

uint64_t Lanes::Oldest() const {
  const std::scoped_lock lock(mutex_);
  uint64_t oldest = UINT64_MAX;
  for (const auto& [model, lane] : lanes_) oldest = std::min(oldest, lane.front().sequence);
  return oldest;
}

}  // namespace oteg
