#include "oteg/event_checker.h"

#include "axis/id_table.h"
#include "axis/slice_axis.h"
#include "learner/learner.h"
#include "oteg/status.h"

namespace oteg {

struct EventChecker::Axes {
  ModelConfig config;
  IdTable users{IdTable::kUsers, config.ids, config.m, false};
  IdTable items{IdTable::kItems, config.ids, config.n, false};
  SliceAxis slices{config};
};

EventChecker::EventChecker(const ModelConfig& config) : axes_(new Axes{config}) {}

EventChecker::~EventChecker() = default;

absl::Status EventChecker::Check(const Event& event) const {
  absl::Status cell = axes_->users.Check(event.cell.user);
  cell.Update(axes_->items.Check(event.cell.item));
  cell.Update(axes_->slices.Find(event.cell.slice).status());
  return cell.ok() ? CheckFeedback(axes_->config, event) : Prefixed("cell.", cell);
}

}  // namespace oteg
