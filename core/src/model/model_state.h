// What a Model is made of, for the files that implement it.
#pragma once

#include <memory>

#include "axis/id_table.h"
#include "axis/slice_axis.h"
#include "learner/learner.h"
#include "model/request_window.h"
#include "oteg/model.h"

namespace oteg {

struct Model::State {
  explicit State(ModelConfig resolved);

  // Checks a cell and finds its slots, which are kNoSlot for an unknown user or item.
  absl::StatusOr<Index> Locate(const Cell& cell) const;
  absl::StatusOr<Index> Locate(const Cell& cell, uint64_t user_hash, uint64_t item_hash) const;
  Prediction Predict(Index cell) const;

  // An event that has passed every check.
  struct Plan;
  absl::Status PlanEvent(const Event& event, Plan& plan) const;
  absl::Status PlanBatch(std::span<const Event> events, std::vector<Plan>& plans) const;
  void Prefetch(std::span<const Plan> coming) const;
  FeedbackResult Apply(const Event& event, const Plan& plan);
  std::vector<FeedbackResult> ApplyBatch(std::span<const Event> events,
                                         std::span<const Plan> plans);

  const ModelConfig config;
  const SliceAxis slices;
  IdTable users;
  IdTable items;
  std::unique_ptr<Learner> learner;
  RequestWindow requests;
  int64_t step = 0;
  // Unique in the process, and renewed by every change but learning: with `step`, it names a state.
  uint64_t edition = NewEdition();
  static uint64_t NewEdition();
};

}  // namespace oteg
