#include "oteg/event_checker.h"

#include "absl/time/clock.h"
#include "axis/id_table.h"
#include "axis/slice_axis.h"
#include "model/field_checks.h"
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
  OTEG_RETURN_IF_ERROR(CheckTime("time", event.time));
  absl::Status cell = axes_->users.Check(event.cell.user);
  cell.Update(axes_->items.Check(event.cell.item));
  cell.Update(axes_->slices.Find(event.cell.slice, event.time).status());
  OTEG_RETURN_IF_ERROR(Prefixed("cell.", cell));
  OTEG_RETURN_IF_ERROR(CheckEventFields(axes_->config, event));
  return event.time ? CheckNotAhead(axes_->config, event, absl::Now()) : absl::OkStatus();
}

}  // namespace oteg
