#pragma once

#include <atomic>
#include <string_view>
#include <vector>

#include "key_ring.h"
#include "method.h"
#include "metrics.h"

namespace oteg {

// Every RPC, behind the checks that all transports share. Thread-safe.
class Api {
 public:
  Api(Registry& registry, KeyRing keys);

  const std::vector<Method>& methods() const { return methods_; }
  const KeyRing& keys() const { return keys_; }

  // Nothing is parsed until `key` has been accepted. `method` is one of methods().
  absl::Status Call(const Method& method, std::string_view key, Exchange& exchange);

  // In Prometheus's text format.
  std::string RenderMetrics() const { return metrics_.Render(registry_); }
  // Whether this server should be sent traffic.
  absl::Status CheckReady() const;

  // Refuses new calls, and gives those in progress a few seconds to end.
  void Drain();

 private:
  Registry& registry_;
  KeyRing keys_;
  std::vector<Method> methods_;
  Metrics metrics_;
  std::atomic<bool> draining_ = false;
  std::atomic<int> running_ = 0;
};

}  // namespace oteg
