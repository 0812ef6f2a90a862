#include "model/request_window.h"

namespace oteg {

const RequestWindow::Entry* RequestWindow::Find(uint64_t id_hash) const {
  const auto found = positions_.find(id_hash);
  return found == positions_.end() ? nullptr : &entries_[found->second - dropped_];
}

void RequestWindow::Prefetch(uint64_t id_hash) const { positions_.prefetch(id_hash); }

void RequestWindow::Add(const Entry& entry) {
  if (entries_.size() == capacity_) {
    Prefetch(entries_[std::min<size_t>(8, capacity_ - 1)].id_hash);  // Soon to be dropped.
    positions_.erase(entries_.front().id_hash);
    entries_.pop_front();
    ++dropped_;
  }
  positions_.emplace(entry.id_hash, dropped_ + entries_.size());
  entries_.push_back(entry);
}

size_t RequestWindow::MemoryBytes() const {
  return entries_.size() * sizeof(Entry) + positions_.capacity() * (2 * sizeof(uint64_t) + 1);
}

void RequestWindow::Save(Encoder& out) const {
  out.PutVarint(entries_.size());
  for (const Entry& entry : entries_) out.Put(entry);
}

void RequestWindow::Load(Decoder& in) {
  const size_t count = in.GetCount(sizeof(Entry));
  if (!in.Require(count <= capacity_, "there are too many request ids")) return;
  positions_.reserve(count);
  for (size_t at = 0; at < count; ++at) {
    const auto entry = in.Get<Entry>();
    if (!in.Require(Find(entry.id_hash) == nullptr, "a request id is stored twice")) return;
    Add(entry);
  }
}

}  // namespace oteg
