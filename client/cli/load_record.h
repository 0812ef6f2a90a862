// How far a load has got, kept on the loader's own disk so that it can be resumed.
#pragma once

#include <fmt/core.h>

#include <memory>
#include <span>
#include <vector>

#include "cli/terminal.h"
#include "oteg/event.h"

namespace oteg {

// A place in a file's events, with a hash of those before it.
struct LoadMark {
  int64_t events = 0;
  uint64_t digest = 0;

  // Sorted events are summed, so that the hash of whole rounds does not depend on where they ended.
  void Add(const Event& event, bool is_sorted);
};

struct LoadState {
  uint64_t token = 0;    // Event N has the request id "TOKEN-N", however often it is sent.
  uint64_t servers = 0;  // A hash of their addresses.
  LoadMark learnt;
  int64_t step = 0;                 // The model's, just after those.
  std::vector<LoadMark> in_flight;  // The end of each batch that is not yet answered.
  int64_t furthest = 0;             // No later event can have been learnt.
  bool finished = false;
  // These are not in a record of version 1.
  int64_t bookmarked = 0;       // The model's bookmark has been moved at least this far.
  std::vector<int64_t> rounds;  // As in EventFile::set_rounds.
  bool as_format_2 = false;     // As in FileOptions.

  std::string bookmark() const { return fmt::format("load-{:x}", token); }
  // Moves `learnt` to where the load can go on with no event lost or learnt twice, given the model
  // as it is now, with its bookmark at `position`. Fails if that cannot be known.
  absl::Status Reconcile(uint64_t servers_now, int64_t step_now, int64_t position,
                         int64_t request_window);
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

  // Hashes of the file's request ids that the model already had. They are kept beside the record,
  // since the load itself may make the model forget them.
  std::vector<uint64_t> ReadKnownIds() const;
  absl::Status WriteKnownIds(std::span<const uint64_t> hashes) const;

 private:
  LoadRecord(StdFile file, std::string ids_path)
      : file_(std::move(file)), ids_path_(std::move(ids_path)) {}

  StdFile file_;
  std::string ids_path_;
};

}  // namespace oteg
