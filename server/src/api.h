#pragma once

#include <atomic>
#include <chrono>
#include <string_view>
#include <vector>

#include "access.h"
#include "method.h"
#include "metrics.h"

namespace oteg {

// Every RPC, behind the checks that all transports share. Thread-safe. Only Drain blocks.
class Api {
 public:
  using Steady = std::chrono::steady_clock;

  explicit Api(std::shared_ptr<Access> access);

  // Until then calls wait for a while, and the server is not ready. The registry outlives this.
  void Attach(Registry& registry) { registry_ = &registry; }

  const Access& access() const { return *access_; }
  const std::vector<Method>& methods() const { return methods_; }
  // For a path such as "/oteg.v1.ModelService/GetModel"; null if there is none.
  const Method* Find(std::string_view path) const;

  // Nothing of a request is read until this has accepted its key.
  absl::StatusOr<Scope> Authorize(const Method& method, std::string_view key) const;
  // For a request that is still arriving. It is of no bytes, and null before Attach.
  std::optional<MemoryLease> NewLease() const;
  // It ends in caller->Answer, unless this throws. Only a transfer has an `exchange`, which lives
  // until then.
  void Start(const Method& method, Scope scope, std::shared_ptr<Caller> caller,
             Exchange* exchange = nullptr);
  // Once for each call or stream, however it ended.
  void Record(const Method& method, const absl::Status& status, Steady::time_point start);

  // In Prometheus's text format.
  std::string RenderMetrics() const { return metrics_.Render(registry_); }
  // Whether this server should be sent traffic.
  void NoteListening() { listening_ = true; }
  absl::Status CheckReady() const;

  // Refuses new calls, and waits for those in progress until `deadline` at most.
  void Drain(Steady::time_point deadline);

 private:
  absl::Status AwaitRegistry(Caller& caller, Steady::time_point since) const;
  void Transfer(const Method& method, std::shared_ptr<Call> call, Exchange& exchange);

  std::shared_ptr<Access> access_;
  std::vector<Method> methods_;
  std::map<std::string, const Method*, std::less<>> by_path_;
  Metrics metrics_;
  std::atomic<Registry*> registry_ = nullptr;
  std::atomic<bool> listening_ = false;
  std::atomic<bool> draining_ = false;
  std::atomic<int> running_ = 0;
  std::atomic<int> transfers_ = 0;
  Workers workers_;
};

}  // namespace oteg
