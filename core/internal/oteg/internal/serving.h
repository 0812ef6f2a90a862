#pragma once

#include <optional>

#include "oteg/internal/byte_stream.h"
#include "oteg/internal/change.h"
#include "oteg/internal/memory_budget.h"
#include "oteg/registry.h"

namespace oteg {

// What a server needs of a Registry beyond its public calls: to never wait, and to never hold a
// whole backup. A handle, valid for as long as the registry. Thread-safe.
class Serving {
 public:
  struct Backup {
    int64_t step;
    uint64_t revision;  // The model's.
    uint64_t size;
    absl::FunctionRef<absl::Status(ByteSink)> write;
  };

  explicit Serving(Registry& registry) : registry_(registry) {}

  MemoryBudget& memory() const;
  // The model that `name` stands for; empty if it is not here.
  std::string ModelOf(const std::string& name) const;
  // Whether it is an alias that stands for more than one model's own lists.
  bool IsSplit(const std::string& name) const;
  // The first is the one that takes reads.
  std::vector<std::string> ModelsBehind(const std::string& name) const;
  // Zero if it is not here.
  uint64_t RevisionOf(const std::string& name) const;
  // Returns once the model has every write that any replica has acknowledged.
  absl::Status CatchUp(const std::string& name, const Cancellation& cancellation) const;
  // Those that have yet to be loaded since the server started.
  size_t RecoveringModels() const;

  // Nothing, with nothing done, if Registry::Read might wait or the model is not at `min_revision`.
  std::optional<absl::Status> TryRead(const std::string& name, uint64_t min_revision,
                                      Registry::Reader reader) const;
  // Writers wait for `reader`, and other readers do not.
  absl::Status ReadInTurn(const std::string& name, const Cancellation& cancellation,
                          Registry::Reader reader) const;
  // These take the name that the caller gave, `asked`, beside the one that is to be used for it.
  absl::StatusOr<Route> RouteFor(const std::string& name, const std::string& asked, const Id& user,
                                 const Cancellation& cancellation) const;
  // Queues a change without waiting. `cancellation` is polled, and `done` called once, on any
  // thread. It returns false, with nothing taken, if the model is not here or the name is split.
  bool TryPost(const std::string& name, const std::string& asked, Change& change,
               Cancellation cancellation,
               std::function<void(absl::StatusOr<FeedbackReply>)> done) const;
  // Waits for the change, as Registry's calls do.
  absl::StatusOr<FeedbackReply> Submit(const std::string& name, const std::string& asked,
                                       Change change, const Cancellation& cancellation) const;

  // These take a snapshot's name, or none for the live model. They hold no lock while `send` or
  // `reader` runs.
  absl::Status Export(const std::string& name, const std::string& snapshot,
                      const Cancellation& cancellation,
                      absl::FunctionRef<absl::Status(const Backup&)> send) const;
  absl::Status ReadCopy(const std::string& name, const std::string& snapshot,
                        const Cancellation& cancellation, Registry::Reader reader) const;
  absl::StatusOr<ModelInfo> Import(const std::string& name, ByteSource backup, bool replace,
                                   const Cancellation& cancellation) const;

  // Ends long work where it is. The journal has whatever was cut short, and the other models can
  // still be snapshotted.
  void Interrupt() const;

 private:
  Registry& registry_;
};

}  // namespace oteg
