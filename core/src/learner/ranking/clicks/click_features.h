#pragma once

#include <array>

#include "learner/ranking/candidates/votes.h"
#include "learner/ranking/clicks/click_links.h"
#include "learner/ranking/clicks/placement.h"

namespace oteg {

// The user's passes. The batch has been extracted and transformed.
void WritePasses(const FeatureExtractor& extractor, Batch& batch);

// The other columns that only a click model reads, and the candidates that only it asks for.
class ClickView {
 public:
  // `anchor` is the page's item, or kNoSlot. The user's clicks on `unseen` are left out. All of
  // these outlive it.
  ClickView(const FeatureExtractor& extractor, const ClickLinks& links, const Placement& placement,
            uint32_t anchor, std::span<const uint32_t> unseen = {});

  void Offer(CandidateSet& candidates) const;
  // As WritePasses. `usual` has the items' scores in the usual order.
  void Write(Batch& batch, std::span<const float> usual) const;

 private:
  // Some items' lists of links, each with its weight.
  struct Fan {
    absl::InlinedVector<const TopItems*, 16> lists;
    absl::InlinedVector<float, 16> weights;
    bool of_co_occurrence = false;
  };

  // The newest, or some that are spread over them all.
  std::vector<uint32_t> ItemsOf(std::span<const Visit> visits, size_t most, bool spread) const;
  // Links are weighed as cosines: each is divided by this for both of its ends.
  float NormOf(const Fan& fan, uint32_t item) const;
  void AddTo(Fan& fan, uint32_t item, float weight) const;
  // From the strongest links of `first`.
  Fan SecondStep(const Fan& first) const;

  const FeatureStore& store_;
  const Query& query_;
  const ClickLinks& links_;
  const Placement& placement_;
  uint32_t anchor_;
  std::span<const uint32_t> unseen_;
  std::span<const Visit> clicked_;
  std::array<SequenceFactors::Vector, 2> profiles_{};  // Of the history, and the clicks.
  std::array<Votes, 6> votes_;  // One for each column from kPathFromAnchor on.
};

}  // namespace oteg
