// Shorthand for tests of ranking models.
#pragma once

#include <algorithm>
#include <vector>

#include "oteg/snapshot.h"
#include "support/checks.h"
#include "support/streams.h"

namespace oteg {

// A midnight, in UTC.
inline constexpr absl::Time kSomeDay = absl::FromUnixSeconds(1'600'041'600);

inline Model CopyOf(const Model& model) { return Must(DecodeSnapshot(EncodeSnapshot(model))); }

inline Model NewRanking(ModelConfig config = {}) {
  config.loss = Loss::kRanking;
  if (config.ids == IdKind::kUnspecified) config.ids = IdKind::kIndex;
  return Must(Model::Create(config));
}

inline void Click(Model& model, int64_t user, int64_t item, std::optional<double> value = {},
                  int64_t slice = 0) {
  Must(model.Learn(Event{.cell = {user, item, slice}, .value = value}));
}

inline double ScoreOf(const Model& model, int64_t user, int64_t item, int64_t slice = 0) {
  return Must(model.Predict({user, item, slice})).value;
}

inline std::vector<int64_t> IndicesOf(const Recommendation& list) {
  std::vector<int64_t> items;
  items.reserve(list.items.size());
  for (const ScoredItem& scored : list.items) items.push_back(std::get<int64_t>(scored.item));
  return items;
}

inline std::vector<int64_t> ListOf(const Model& model, const RecommendQuery& query) {
  return IndicesOf(Must(model.Recommend(query)));
}

// From 0, or the list's size if the item is absent.
inline size_t PlaceOf(const std::vector<int64_t>& list, int64_t item) {
  return std::ranges::find(list, item) - list.begin();
}

inline bool Holds(const std::vector<int64_t>& list, int64_t item) {
  return std::ranges::count(list, item) > 0;
}

}  // namespace oteg
