#pragma once

#include <array>
#include <optional>
#include <span>

#include "learner/ranking/features/feature_store.h"
#include "learner/ranking/features/history_features.h"
#include "learner/ranking/features/tag_features.h"
#include "learner/ranking/features/time_features.h"

namespace oteg {

// Gives items their features for one query. Valid until the store changes.
class FeatureExtractor {
 public:
  struct Request {
    uint32_t user;  // May be kNoSlot.
    uint32_t slice;
    int64_t time = kNoTime;  // The model's present by default.
    std::span<const std::string> tags;
    std::span<const uint32_t> recent;  // Added to the end of a copy of what is left of the history.
    size_t newer = 0;                  // So many of the newest visits are left out.
    std::span<const uint64_t> tag_hashes;  // In place of `tags`, where nothing is to be counted.
    bool is_event = false;                 // It has happened, so it is not ahead.
  };

  FeatureExtractor(const FeatureStore& store, const Request& request);
  FeatureExtractor(const FeatureExtractor&) = delete;
  FeatureExtractor& operator=(const FeatureExtractor&) = delete;

  const FeatureStore& store() const { return store_; }
  const Query& query() const { return query_; }
  const CoOccurrence::View& co_occurrence() const { return co_occurrence_; }
  const TagView& tags() const { return tags_; }
  const Embeddings::View& embeddings() const { return embeddings_; }
  const Segments::View& segments() const { return segments_; }

  // Fills the rest of `batch` from its items. The features are as Transform takes them.
  void Extract(Batch& batch) const;
  // Just the columns that Embeddings::Learn reads.
  void ExtractForEmbeddings(Batch& batch) const;
  // The features that the item would have if it were `age` ticks old, and had had no events.
  FeatureRow ExtractAsNew(uint32_t item, uint64_t age) const;

 private:
  // The user's own record, or a copy that has `recent`, and lacks the items that are not to count.
  const UserRecord& RecordOf(const Request& request, int64_t time);
  void FindSegments(const Request& request);
  Query QueryOf(const Request& request);
  void Prefetch(std::span<const uint32_t> items) const;

  const FeatureStore& store_;
  std::optional<UserRecord> copy_;
  std::array<uint32_t, Query::kMostRecent> recent_{};
  absl::InlinedVector<SegmentKey, 8> keys_;
  const Query query_;
  const Popularity::View popularity_{query_};
  const HistoryView history_{query_};
  const CoOccurrence::View co_occurrence_{store_.co_occurrence, query_};
  const TagView tags_{store_.axes.catalog, query_};
  const Embeddings::View embeddings_{store_.embeddings, query_};
  const RecentLinks::View recent_links_{store_.recent_links, query_};
  const TimeView times_{query_};
  const Segments::View segments_{store_.segments, query_};
  const NumberRanks::View numbers_{store_.numbers, query_};
  FeatureRow common_{};  // What every item's features start as.
};

}  // namespace oteg
