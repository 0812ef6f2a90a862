#pragma once

#include <memory>
#include <optional>

#include "api.h"
#include "listener.h"

namespace oteg {

// Serves an Api over gRPC, with the standard health and reflection services. Each call has a
// thread of its own, so one that waits for the disk or for a busy model holds up no other.
class GrpcServer {
 public:
  static absl::StatusOr<std::unique_ptr<GrpcServer>> Start(Api& api, const Address& address,
                                                           const std::optional<TlsIdentity>& tls);
  // Stops taking calls, gives those in progress a few seconds, and waits for their handlers.
  virtual ~GrpcServer() = default;

  // What the health service says.
  virtual void SetServing(bool serving) = 0;

  // With the port that was chosen, if it was zero.
  virtual const Address& address() const = 0;
};

}  // namespace oteg
