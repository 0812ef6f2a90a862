#pragma once

#include <optional>
#include <string>
#include <variant>

#include "key_ring.h"
#include "listener.h"
#include "nats/nats_options.h"
#include "oteg/registry.h"

namespace oteg {

struct ServerSettings {
  Address listen;
  std::optional<Address> http_listen;
  std::optional<TlsIdentity> tls;
  KeyRing keys;
  RegistryOptions registry;
  NatsOptions nats;  // With no URL, the journal is local.
  std::string log_level = "info";
  bool log_json = false;
};

// From the command line and the OTEG_* variables. Gives an exit code instead once it has printed
// the help or an error.
std::variant<ServerSettings, int> ParseFlags(int argc, char** argv);

}  // namespace oteg
