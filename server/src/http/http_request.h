#pragma once

#include <mutex>

#include "http/routes.h"

struct MHD_Connection;

namespace oteg {

// One request, from its head to its reply. Begin, Receive and Serve are called on the connection's
// own thread, in that order.
class HttpRequest final : public Caller, public std::enable_shared_from_this<HttpRequest> {
 public:
  HttpRequest(Api& api, MHD_Connection* connection, int socket)
      : api_(api), connection_(connection), socket_(socket) {}

  // Gives a reply if the body is not even to be read. The connection is then closed.
  std::optional<HttpReply> Begin(const Routes& routes, const HttpHead& head);
  uint64_t announced_bytes() const { return announced_bytes_; }
  void Receive(std::string_view bytes);
  // Gives the reply, or else suspends the connection until there is one, and is then called again.
  std::optional<HttpReply> Serve(Workers& scrapers);

  absl::Status Check() override;
  bool IsSmall() const override;
  absl::Status Parse(Message& request, MemoryLease& lease) override;
  void Answer(const absl::Status& status, const Message* response) override;

 private:
  void Start(Workers& scrapers);
  void Reply(HttpReply reply);

  Api& api_;
  MHD_Connection* connection_;
  const int socket_;
  const Api::Steady::time_point start_ = Api::Steady::now();
  std::variant<HttpReply, Routes::JsonCall, Routes::Scrape> route_;
  uint64_t announced_bytes_ = 0;
  bool compressed_ = false;
  bool inflates_too_far_ = false;
  bool started_ = false;
  std::optional<MemoryLease> lease_;  // For the body.
  std::string body_;

  std::mutex mutex_;  // Guards the rest.
  std::optional<HttpReply> reply_;
  bool suspended_ = false;
  bool gone_ = false;
  Api::Steady::time_point next_look_ = start_ + std::chrono::seconds(1);
};

}  // namespace oteg
