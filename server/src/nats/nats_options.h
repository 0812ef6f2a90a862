#pragma once

#include <string>
#include <vector>

namespace oteg {

struct NatsOptions {
  std::vector<std::string> urls;
  std::string group = "default";
  int copies = 0;  // Of a new group's streams; zero means 3, or 1 if NATS is not clustered.
  std::string user;
  std::string password;
  std::string token;
  std::string credentials_file;
  std::string tls_ca_file;
  std::string tls_certificate_file;
  std::string tls_key_file;
};

}  // namespace oteg
