#include "results/list_window.h"

namespace oteg {
namespace {

constexpr size_t kItemsForList = 16;
constexpr size_t kPositionBytes = 32;  // With its share of the table's spare room.

}  // namespace

const OpenList* ListWindow::Find(uint64_t nonce) const {
  const auto found = positions_.find(nonce);
  return found != positions_.end() ? &lists_[found->second - gone_] : nullptr;
}

void ListWindow::Edit(uint64_t nonce, int64_t time, absl::FunctionRef<void(OpenList&)> edit) {
  const auto [found, is_new] = positions_.try_emplace(nonce, gone_ + lists_.size());
  if (is_new) lists_.emplace_back().head = {nonce, time};
  OpenList& list = lists_[found->second - gone_];
  items_ -= list.items.size();
  edit(list);
  items_ += list.items.size();
  while (lists_.size() > capacity_ || (lists_.size() > 1 && items_ > kItemsForList * capacity_)) {
    positions_.erase(lists_.front().head.nonce);
    items_ -= lists_.front().items.size();
    lists_.pop_front();
    ++gone_;
  }
}

size_t ListWindow::BytesOf(size_t lists, size_t items) {
  return lists * (sizeof(OpenList) + kPositionBytes) + items * sizeof(uint32_t);
}

size_t ListWindow::GrowthOver(size_t lists, size_t items) const {
  return BytesOf(std::min(lists, capacity_ - lists_.size()), items);
}

void ListWindow::Save(Encoder& out) const {
  out.PutVarint(lists_.size());
  for (const OpenList& list : lists_) {
    out.Put(list.head);
    out.PutVarint(list.items.size());
    out.PutArray<uint32_t>(list.items);
  }
}

void ListWindow::Load(Decoder& in) {
  for (size_t count = in.GetCount(sizeof(OpenList::Head)); count > 0 && in.ok(); --count) {
    const auto head = in.Get<OpenList::Head>();
    const std::vector<uint32_t> items = in.GetVector<uint32_t>();
    if (!in.Require(head.shown <= items.size() && std::abs(head.time / 2) < INT64_MAX / 4,
                    "an open list is invalid"))
      return;
    Edit(head.nonce, head.time, [&](OpenList& list) {
      list.head = head;
      list.items.assign(items.begin(), items.end());
    });
  }
}

}  // namespace oteg
