#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "learner/search.h"

namespace oteg {

// The best `count` of the candidates offered.
class TopK {
 public:
  explicit TopK(size_t count) : count_(count) {}

  // Returns false if its value is too low, whatever its id.
  bool Offer(const ScoredCandidate& candidate) {
    if (heap_.size() == count_) {
      if (!Better(candidate, heap_.front())) return candidate.value == heap_.front().value;
      std::ranges::pop_heap(heap_, Better);
      heap_.pop_back();
    }
    heap_.push_back(candidate);
    std::ranges::push_heap(heap_, Better);
    return true;
  }

  // Best first. It leaves the heap empty.
  std::vector<ScoredCandidate> Take() {
    std::ranges::sort_heap(heap_, Better);
    return std::exchange(heap_, {});
  }

 private:
  size_t count_;
  std::vector<ScoredCandidate> heap_;  // The worst is on top.
};

}  // namespace oteg
