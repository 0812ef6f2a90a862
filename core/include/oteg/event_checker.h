#pragma once

#include <memory>

#include "absl/status/status.h"
#include "oteg/config.h"
#include "oteg/event.h"

namespace oteg {

// The checks on an event that a model's config alone decides. A client can run them without the
// model, to find a bad event before it sends any. Thread-safe.
class EventChecker {
 public:
  // `config` is resolved.
  explicit EventChecker(const ModelConfig& config);
  ~EventChecker();

  // Fails as Registry::Feedback would, except for a full capacity, too many types or a bad request
  // id.
  absl::Status Check(const Event& event) const;

 private:
  struct Axes;
  std::unique_ptr<const Axes> axes_;
};

}  // namespace oteg
