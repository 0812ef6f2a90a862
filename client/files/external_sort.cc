#include "files/external_sort.h"

#include <algorithm>
#include <cstring>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr size_t kLeastBufferBytes = 4096;
constexpr size_t kMostBufferBytes = size_t{1} << 18;
constexpr auto kIsLater = [](const auto* a, const auto* b) { return a->head.key > b->head.key; };

}  // namespace

absl::Status ExternalSort::Add(const Key& key, std::string_view record) {
  // Only the pages that are written take memory, and neither then has to move.
  if (size_++ == 0) {
    records_.reserve(memory_bytes_);
    entries_.reserve(memory_bytes_ / sizeof(Entry));
  }
  if (records_.size() + record.size() + (entries_.size() + 1) * sizeof(Entry) > memory_bytes_)
    OTEG_RETURN_IF_ERROR(Spill());
  entries_.push_back(
      {key, static_cast<uint32_t>(records_.size()), static_cast<uint32_t>(record.size())});
  records_ += record;
  return absl::OkStatus();
}

absl::Status ExternalSort::Spill() {
  std::ranges::sort(entries_, {}, &Entry::key);
  const uint64_t start = file_.size();
  std::string block;
  for (const Entry& entry : entries_) {
    const Head head = {entry.key, entry.bytes};
    block.append(reinterpret_cast<const char*>(&head), sizeof head);
    block.append(records_, entry.start, entry.bytes);
    if (block.size() < kMostBufferBytes && &entry != &entries_.back()) continue;
    OTEG_RETURN_IF_ERROR(file_.Append(block));
    block.clear();
  }
  runs_.push_back({start, file_.size()});
  records_.clear();
  entries_.clear();
  return absl::OkStatus();
}

absl::Status ExternalSort::Rewind() {
  played_ = 0;
  if (runs_.empty()) {
    std::ranges::sort(entries_, {}, &Entry::key);
    return absl::OkStatus();
  }
  if (!entries_.empty()) OTEG_RETURN_IF_ERROR(Spill());
  records_.shrink_to_fit();
  entries_.shrink_to_fit();
  heap_.clear();
  last_ = nullptr;
  for (Run& run : runs_) {
    run = {run.start, run.end, run.start};
    OTEG_RETURN_IF_ERROR(Enter(run));
  }
  return absl::OkStatus();
}

absl::Status ExternalSort::Buffer(Run& run, size_t bytes) const {
  if (run.buffer.size() - run.at >= bytes) return absl::OkStatus();
  run.buffer.erase(0, std::exchange(run.at, 0));
  const size_t kept = run.buffer.size();
  const size_t usual =
      std::clamp(memory_bytes_ / runs_.size(), kLeastBufferBytes, kMostBufferBytes);
  const size_t more = std::min(std::max(bytes, usual) - kept, run.end - run.unread);
  run.buffer.resize(kept + more);
  return file_.Read(std::exchange(run.unread, run.unread + more), {&run.buffer[kept], more});
}

absl::Status ExternalSort::Enter(Run& run) {
  if (run.unread == run.end && run.at == run.buffer.size()) return absl::OkStatus();
  OTEG_RETURN_IF_ERROR(Buffer(run, sizeof(Head)));
  std::memcpy(&run.head, &run.buffer[run.at], sizeof(Head));
  run.at += sizeof(Head);
  heap_.push_back(&run);
  std::ranges::push_heap(heap_, kIsLater);
  return Buffer(run, run.head.bytes);
}

absl::StatusOr<bool> ExternalSort::Next(std::string_view& record) {
  if (runs_.empty()) {
    if (played_ == entries_.size()) return false;
    const Entry& entry = entries_[played_++];
    record = std::string_view(records_).substr(entry.start, entry.bytes);
    return true;
  }
  if (last_ != nullptr) OTEG_RETURN_IF_ERROR(Enter(*std::exchange(last_, nullptr)));
  if (heap_.empty()) return false;
  std::ranges::pop_heap(heap_, kIsLater);
  last_ = heap_.back();
  heap_.pop_back();
  record = std::string_view(last_->buffer).substr(last_->at, last_->head.bytes);
  last_->at += record.size();
  return true;
}

}  // namespace oteg
