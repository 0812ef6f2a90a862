#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "learner/search.h"

namespace oteg {

// The best `count` of the contenders offered.
class Podium {
 public:
  explicit Podium(size_t count) : count_(count) {}

  // Returns false if its value is too low, whatever its id.
  bool Offer(const Contender& contender) {
    if (heap_.size() == count_) {
      if (!Better(contender, heap_.front())) return contender.value == heap_.front().value;
      std::ranges::pop_heap(heap_, Better);
      heap_.pop_back();
    }
    heap_.push_back(contender);
    std::ranges::push_heap(heap_, Better);
    return true;
  }

  // Best first. It leaves the podium empty.
  std::vector<Contender> Take() {
    std::ranges::sort_heap(heap_, Better);
    return std::exchange(heap_, {});
  }

 private:
  size_t count_;
  std::vector<Contender> heap_;  // The worst is on top.
};

}  // namespace oteg
