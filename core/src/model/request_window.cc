#include "model/request_window.h"

namespace oteg {
namespace {

constexpr size_t kIdsAhead = 8;

}  // namespace

const RequestWindow::Entry* RequestWindow::Find(uint64_t id_hash) const {
  const uint32_t slot =
      index_.Find(id_hash, [&](uint32_t other) { return entries_[other][0].id_hash == id_hash; });
  return slot == kNoSlot ? nullptr : entries_[slot].data();
}

const RequestWindow::Entry& RequestWindow::FromOldest(size_t places) const {
  return entries_[(oldest_ + places) % entries_.size()][0];
}

void RequestWindow::Add(const Entry& entry) {
  size_t slot = entries_.size();
  if (slot < capacity_) {
    entries_.GrowTo(slot + 1);
  } else {
    Prefetch(FromOldest(kIdsAhead).id_hash);  // Soon to be dropped.
    slot = oldest_;
    index_.Erase(entries_[slot][0].id_hash, slot);
    if (++oldest_ == capacity_) oldest_ = 0;
  }
  entries_[slot][0] = entry;
  index_.Insert(entry.id_hash, slot);
}

size_t RequestWindow::GrowthOver(size_t count) const {
  const size_t added = std::min(count, capacity_ - entries_.size());
  return entries_.GrowthOver(added) + index_.GrowthOver(added);
}

void RequestWindow::SaveExact(Encoder& out) const {
  for (size_t at = 0; at < entries_.size(); ++at) {
    const Entry& entry = FromOldest(at);
    out.Put(std::array{entry.id_hash, entry.content_hash, static_cast<uint64_t>(entry.step)});
  }
}

void RequestWindow::Save(Encoder& out) const {
  out.PutVarint(entries_.size());
  for (size_t at = 0; at < entries_.size(); ++at) out.Put(FromOldest(at));
}

void RequestWindow::Load(Decoder& in) {
  const size_t count = in.GetCount(sizeof(Entry));
  if (!in.Require(count <= capacity_, "there are too many request ids")) return;
  entries_.GrowTo(count);
  for (LargeVector<Entry>& chunk : entries_.chunks()) in.GetArray<Entry>(chunk);
  index_.Reserve(count);
  for (size_t at = 0; at < count && in.ok(); ++at) {
    Prefetch(FromOldest(at + kIdsAhead).id_hash);
    const uint64_t id_hash = entries_[at][0].id_hash;
    if (in.Require(Find(id_hash) == nullptr, "a request id is stored twice"))
      index_.Insert(id_hash, at);
  }
}

}  // namespace oteg
