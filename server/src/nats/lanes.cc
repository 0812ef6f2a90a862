#include "nats/lanes.h"

#include <algorithm>
#include <utility>

#include "oteg/internal/guarded.h"

namespace oteg {
namespace {

constexpr size_t kMostBytes = 16 << 20;
constexpr size_t kBytesOfAnyLane = 256 << 10;

}  // namespace

void Lanes::Push(const std::string& model, uint64_t sequence, size_t bytes,
                 std::function<void()> task) {
  const std::scoped_lock lock(mutex_);
  const auto lane = lanes_.try_emplace(model).first;
  lane->second.sequences.push_back(sequence);
  lane->second.bytes += bytes;
  bytes_ += bytes;
  workers_.Run(model, 1, [this, lane, bytes, task = std::move(task)]() mutable {
    IfMemoryAllows(std::exchange(task, {}));
    const std::scoped_lock ending(mutex_);
    bytes_ -= bytes;
    lane->second.bytes -= bytes;
    lane->second.sequences.pop_front();
    if (!lane->second.overtaken.empty()) lane->second.overtaken.pop_front();
    if (lane->second.sequences.empty()) lanes_.erase(lane);
    ended_.notify_all();
  });
}

bool Lanes::IsFull(const std::string& model) const {
  const std::scoped_lock lock(mutex_);
  const auto lane = lanes_.find(model);
  return bytes_ > kMostBytes && lane != lanes_.end() && lane->second.bytes > kBytesOfAnyLane;
}

bool Lanes::Await(const std::string& model, uint64_t sequence, std::chrono::milliseconds timeout) {
  std::unique_lock lock(mutex_);
  return ended_.wait_for(lock, timeout, [&] {
    const auto lane = lanes_.find(model);
    return lane == lanes_.end() || lane->second.sequences.front() > sequence;
  });
}

void Lanes::NoteDoneElsewhere(const std::string& model, uint64_t sequence) {
  const std::scoped_lock lock(mutex_);
  const auto found = lanes_.find(model);
  if (found == lanes_.end()) return;
  auto& [sequences, bytes, overtaken] = found->second;
  while (overtaken.size() < sequences.size() && sequences[overtaken.size()] <= sequence)
    overtaken.push_back(std::chrono::steady_clock::now());
}

Lanes::Arrears Lanes::arrears() const {
  const std::scoped_lock lock(mutex_);
  Arrears most;
  for (const auto& [model, lane] : lanes_) {
    if (lane.overtaken.empty()) continue;
    most = {std::max(most.tasks, lane.overtaken.size()),
            std::max(most.age, std::chrono::steady_clock::now() - lane.overtaken.front())};
  }
  return most;
}

uint64_t Lanes::OldestOf(const std::string& model) const {
  const std::scoped_lock lock(mutex_);
  const auto lane = lanes_.find(model);
  return lane != lanes_.end() ? lane->second.sequences.front() : UINT64_MAX;
}

uint64_t Lanes::Oldest() const {
  const std::scoped_lock lock(mutex_);
  uint64_t oldest = UINT64_MAX;
  for (const auto& [model, lane] : lanes_) oldest = std::min(oldest, lane.sequences.front());
  return oldest;
}

}  // namespace oteg
