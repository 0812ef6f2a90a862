#include "http/http_request.h"

#include <microhttpd.h>
#include <poll.h>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "http/json.h"
#include "inflate.h"
#include "oteg/internal/guarded.h"
#include "oteg/text.h"
#include "request_parser.h"

namespace oteg {
namespace {

constexpr std::chrono::milliseconds kLookPeriod(50);
constexpr int kContentTooLarge = 413;
constexpr int kUnsupportedMediaType = 415;

// These have statuses of their own, since a proxy retries the usual one for their code.
HttpReply RefusalWith(int http_status, const absl::Status& status) {
  HttpReply reply = HttpReply::Refusal(status);
  reply.status = http_status;
  return reply;
}

absl::Status TooLarge() {
  return Error(Code::kResourceExhausted, "the body is over {}", HumanBytes(kMaxRequestBytes));
}

}  // namespace

std::optional<HttpReply> HttpRequest::Begin(const Routes& routes, const HttpHead& head) {
  if (const absl::Status allowed = routes.CheckSender(head); !allowed.ok())
    return HttpReply::Refusal(allowed);
  const std::string_view length = head.header("Content-Length");
  if (absl::SimpleAtoi({length.data(), length.size()}, &announced_bytes_) &&
      announced_bytes_ > kMaxRequestBytes)
    return RefusalWith(kContentTooLarge, TooLarge());
  const std::string encoding = absl::AsciiStrToLower(std::string(head.header("Content-Encoding")));
  compressed_ = !encoding.empty() && encoding != "identity";
  if (compressed_ && encoding != "gzip" && encoding != "x-gzip" && encoding != "deflate") {
    HttpReply reply = RefusalWith(
        kUnsupportedMediaType,
        Invalid("Content-Encoding = {}: must be gzip, deflate or identity", Quoted(encoding)));
    reply.extra_header = "Accept-Encoding";
    reply.extra_value = "gzip, deflate";
    route_ = std::move(reply);
  } else {
    route_ = routes.Route(head);
  }
  return std::nullopt;
}

// The body of a request that is refused is read and dropped, so that its client gets to the reply.
void HttpRequest::Receive(std::string_view bytes) {
  const auto* call = std::get_if<Routes::JsonCall>(&route_);
  if (call == nullptr) return;
  const size_t size = body_.size() + bytes.size();
  absl::Status room = size > kMaxRequestBytes ? TooLarge() : absl::OkStatus();
  if (size > kSmallRequestBytes && !lease_) lease_ = api_.NewLease();
  if (room.ok() && lease_) room = lease_->Resize(2 * size, "a request of this size");
  if (room.ok()) {
    body_ += bytes;
    return;
  }
  api_.Record(*call->method, room, start_);
  route_ = size > kMaxRequestBytes ? RefusalWith(kContentTooLarge, room) : HttpReply::Refusal(room);
  std::string().swap(body_);
  lease_.reset();
}

void HttpRequest::Start(Workers& scrapers) {
  if (auto* reply = std::get_if<HttpReply>(&route_)) return Reply(std::move(*reply));
  if (auto* call = std::get_if<Routes::JsonCall>(&route_))
    return api_.Start(*call->method, std::move(call->scope), shared_from_this());
  scrapers.Run("", 1, [self = shared_from_this()] {
    const auto text =
        Guarded([&]() -> absl::StatusOr<std::string> { return self->api_.RenderMetrics(); });
    self->Reply(text.ok() ? HttpReply{200, "text/plain; version=0.0.4", *text} : HttpReply{503});
  });
}

std::optional<HttpReply> HttpRequest::Serve(Workers& scrapers) {
  if (!std::exchange(started_, true)) Start(scrapers);
  const std::scoped_lock lock(mutex_);
  suspended_ = !reply_;
  if (suspended_) MHD_suspend_connection(connection_);
  return std::exchange(reply_, std::nullopt);
}

void HttpRequest::Reply(HttpReply reply) {
  const std::scoped_lock lock(mutex_);
  reply_ = std::move(reply);
  if (std::exchange(suspended_, false)) MHD_resume_connection(connection_);
}

// The library does not watch a suspended connection. A client that only closes its own half is
// given the first second.
absl::Status HttpRequest::Check() {
  const std::scoped_lock lock(mutex_);
  if (const auto now = Api::Steady::now(); suspended_ && now > next_look_) {
    next_look_ = now + kLookPeriod;
    pollfd watched = {socket_, POLLRDHUP};
    gone_ |= poll(&watched, 1, 0) > 0;
  }
  return gone_ ? absl::CancelledError("the client has gone") : absl::OkStatus();
}

bool HttpRequest::IsSmall() const { return !compressed_ && body_.size() <= kSmallRequestBytes; }

absl::Status HttpRequest::Parse(Message& request, MemoryLease& lease) {
  const std::optional<MemoryLease> held = std::exchange(lease_, std::nullopt);
  const std::string body = std::move(body_);
  if (!compressed_) return ParseJson(body, request, &lease);
  absl::Status room;
  const auto reserve = [&](size_t bytes) {
    return room = lease.Resize(2 * bytes, "a request of this size");
  };
  const absl::StatusOr<std::string> inflated = Inflate(body, kMaxRequestBytes, reserve);
  inflates_too_far_ = room.ok() && absl::IsResourceExhausted(inflated.status());
  return inflated.ok() ? ParseJson(*inflated, request, &lease) : inflated.status();
}

void HttpRequest::Answer(const absl::Status& status, const Message* response) {
  HttpReply reply = {503};
  IfMemoryAllows([&] {
    api_.Record(*std::get<Routes::JsonCall>(route_).method, status, start_);
    HttpReply made = response != nullptr ? HttpReply() : HttpReply::Refusal(status);
    if (inflates_too_far_) made.status = kContentTooLarge;
    if (response != nullptr) {
      constexpr size_t kUsualBytes = 256;
      made.body.reserve(kUsualBytes);
      AppendJson(*response, made.body);
      made.body += '\n';
    }
    reply = std::move(made);
  });
  Reply(std::move(reply));
}

}  // namespace oteg
