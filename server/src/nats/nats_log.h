#pragma once

#include "nats/nats_options.h"
#include "oteg/registry.h"

namespace oteg {

// A registry that is one replica of a group, with JetStream as its journal and nothing on its own
// disk. Returns once it has caught up, waiting for NATS for as long as `patience` allows.
absl::StatusOr<std::unique_ptr<Registry>> OpenReplica(const RegistryOptions& options,
                                                      const NatsOptions& nats,
                                                      const Patience& patience);

}  // namespace oteg
