#pragma once

#include <string_view>
#include <vector>

#include "key_ring.h"
#include "method.h"

namespace oteg {

// Every RPC, behind the checks that all transports share. Thread-safe.
class Api {
 public:
  Api(Registry& registry, KeyRing keys);

  const std::vector<Method>& methods() const { return methods_; }

  // Nothing is parsed until `key` has been accepted. `method` is one of methods().
  absl::Status Call(const Method& method, std::string_view key, Exchange& exchange);

 private:
  Registry& registry_;
  KeyRing keys_;
  std::vector<Method> methods_;
};

}  // namespace oteg
