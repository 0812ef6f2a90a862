// How far a load has got, kept on the loader's own disk so that it can be resumed.
#pragma once

#include <memory>
#include <vector>

#include "cli/terminal.h"
#include "oteg/event.h"

namespace oteg {

// A place in a file's events, with a hash of those before it.
struct LoadMark {
  int64_t events = 0;
  uint64_t digest = 0;

  void Add(const Event& event);
};

struct LoadState {
  uint64_t token = 0;    // Event N has the request id "TOKEN-N", however often it is sent.
  uint64_t servers = 0;  // A hash of their addresses.
  LoadMark learnt;
  int64_t step = 0;                 // The model's, just after those.
  std::vector<LoadMark> in_flight;  // The end of each batch that is not yet answered.
  int64_t furthest = 0;             // No later event can have been learnt.
  bool finished = false;

  // Moves `learnt` to where the load can go on with no event lost or learnt twice, given the model
  // as it is now. Fails if that cannot be known.
  absl::Status Reconcile(uint64_t servers_now, int64_t step_now, int64_t request_window);
};

// One small file for each model and path, under $XDG_STATE_HOME/oteg or ~/.local/state/oteg.
class LoadRecord {
 public:
  // Fails if there is nowhere to keep it, or with ABORTED while another load has it.
  static absl::StatusOr<LoadRecord> Open(const std::string& model, const std::string& path);

  // Nothing if there is no sound record. Fails for one of a later version.
  absl::StatusOr<std::optional<LoadState>> Read() const;
  // In one write, which survives the end of this process.
  absl::Status Write(const LoadState& state) const;

 private:
  explicit LoadRecord(StdFile file) : file_(std::move(file)) {}

  StdFile file_;
};

}  // namespace oteg
