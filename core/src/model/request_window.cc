#include "model/request_window.h"

namespace oteg {
namespace {

constexpr size_t kIdsAhead = 8;
constexpr size_t kPositionBytes = 2 * sizeof(uint64_t) + 1;

}  // namespace

const RequestWindow::Entry* RequestWindow::Find(uint64_t id_hash) const {
  const auto found = positions_.find(id_hash);
  return found == positions_.end() ? nullptr : &entries_[found->second];
}

void RequestWindow::Prefetch(uint64_t id_hash) const { positions_.prefetch(id_hash); }

void RequestWindow::Add(const Entry& entry) {
  if (entries_.size() < capacity_) {
    positions_.try_emplace(entry.id_hash, entries_.size());
    entries_.push_back(entry);
    return;
  }
  Prefetch(entries_[std::min(oldest_ + kIdsAhead, capacity_ - 1)].id_hash);  // Soon to be dropped.
  positions_.erase(std::exchange(entries_[oldest_], entry).id_hash);
  positions_.try_emplace(entry.id_hash, oldest_);
  if (++oldest_ == capacity_) oldest_ = 0;
}

size_t RequestWindow::MemoryBytes() const {
  return entries_.size() * sizeof(Entry) + positions_.capacity() * kPositionBytes;
}

size_t RequestWindow::GrowthOver(size_t count) const {
  const size_t size = std::min(capacity_, entries_.size() + count);
  const size_t places = size + size / 7;
  return (size - entries_.size()) * sizeof(Entry) +
         (size > entries_.capacity() ? size * sizeof(Entry) : 0) +
         (size > entries_.size() && places >= positions_.capacity()
              ? std::bit_ceil(places + 1) * kPositionBytes
              : 0);
}

void RequestWindow::SaveExact(Encoder& out) const {
  const std::span<const Entry> entries = entries_;
  for (const auto part : {entries.subspan(oldest_), entries.first(oldest_)}) {
    for (const Entry& entry : part)
      out.Put(std::array{entry.id_hash, entry.content_hash, static_cast<uint64_t>(entry.step)});
  }
}

void RequestWindow::Save(Encoder& out) const {
  out.PutVarint(entries_.size());
  out.PutArray<Entry>(std::span(entries_).subspan(oldest_));
  out.PutArray<Entry>(std::span(entries_).first(oldest_));
}

void RequestWindow::Load(Decoder& in) {
  const size_t count = in.GetCount(sizeof(Entry));
  if (!in.Require(count <= capacity_, "there are too many request ids")) return;
  entries_.resize(count);
  in.GetArray<Entry>(entries_);
  positions_.reserve(count);
  for (size_t at = 0; at < count && in.ok(); ++at) {
    Prefetch(entries_[std::min(at + kIdsAhead, count - 1)].id_hash);
    in.Require(positions_.try_emplace(entries_[at].id_hash, at).second,
               "a request id is stored twice");
  }
}

}  // namespace oteg
