#pragma once

#include <memory>
#include <optional>
#include <thread>

#include "api.h"
#include "listener.h"

namespace httplib {
class Server;
}

namespace oteg {

// Listens for HTTP/1.1, with the same keys and TLS as gRPC. Destruction waits for its handlers.
class HttpServer {
 public:
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Api& api, Address address,
                                                           const std::optional<TlsIdentity>& tls);
  HttpServer(std::unique_ptr<httplib::Server> bound, Address address);
  ~HttpServer();

  // With the port that was chosen, if it was zero.
  const Address& address() const { return address_; }

 private:
  std::unique_ptr<httplib::Server> server_;
  Address address_;
  std::thread thread_;
};

}  // namespace oteg
