// One request and its answer, apart from the transport that carries them.
#pragma once

#include <google/protobuf/arena.h>
#include <google/protobuf/message.h>

#include <memory>

#include "key_ring.h"
#include "oteg/internal/serving.h"
#include "oteg/internal/workers.h"

namespace oteg {

using google::protobuf::Message;
struct Method;

// What a transport gives a call. Any thread may use it.
class Caller {
 public:
  virtual ~Caller() = default;

  // An error once the caller has gone, or its deadline has passed.
  virtual absl::Status Check() = 0;
  // Whether the request is so small that it may be parsed on the transport's own thread.
  virtual bool IsSmall() const = 0;
  virtual absl::Status Parse(Message& request, MemoryLease& lease) = 0;
  // Once for each request. `response` is null unless `status` is OK.
  virtual void Answer(const absl::Status& status, const Message* response) = 0;
};

// The messages of a transfer. These calls block.
class Exchange {
 public:
  virtual ~Exchange() = default;

  // False at the end of the caller's messages.
  virtual absl::StatusOr<bool> Read(Message& request, MemoryLease& lease) = 0;
  virtual absl::Status Write(const Message& response) = 0;
};

// Work that may block waits only behind work of its own kind, for its own model.
enum class Lane : uint8_t {
  kQuickRead,
  kLongRead,
  kBulkRead,
  kWait,  // For a revision.
  kSplitWrite,
  kAdmin,
};

// It is shared by whatever is working on it. If all let go before Finish, the caller gets an error.
class Call : public std::enable_shared_from_this<Call> {
 public:
  // What every call uses.
  struct Host {
    Registry& registry;
    Workers& workers;
    std::atomic<int>& running;
  };

  Call(Host host, const Method& method, Scope scope, std::shared_ptr<Caller> caller);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call();

  Registry& registry() const { return host_.registry; }
  Serving serving() const { return Serving(host_.registry); }
  const Scope& scope() const { return scope_; }
  const Cancellation& cancellation() const { return cancellation_; }
  MemoryLease& lease() { return lease_; }
  Message& request() { return *request_; }
  Message& response() { return *response_; }

  // Parses the request, checks that the key is for its model, and starts the method.
  void Start();
  // Refuses a request about a model that the key is not for.
  absl::Status CheckScope(Message& request);
  // The name that the caller gave, where CheckScope may have put `model` in its place.
  const std::string& Asked(const std::string& model) const {
    return alias_.empty() ? model : alias_;
  }
  // Runs `work` on another thread, unless the caller has gone by then. If it gives a status, that
  // finishes the call.
  void Defer(Lane lane, const std::string& model,
             std::function<std::optional<absl::Status>()> work);
  void Finish(const absl::Status& status);

 private:
  void Run(const std::string& lane, size_t width,
           std::function<std::optional<absl::Status>()> work);
  std::optional<absl::Status> ParseAndStart();

  Host host_;
  const Method& method_;
  Scope scope_;
  std::string alias_;
  std::shared_ptr<Caller> caller_;
  Cancellation cancellation_;
  MemoryLease lease_;
  alignas(8) std::array<char, 768> first_block_;
  google::protobuf::Arena arena_;
  Message* request_;
  Message* response_;
  std::atomic<bool> finished_ = false;
};

}  // namespace oteg
