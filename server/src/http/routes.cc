#include "http/routes.h"

#include <absl/strings/match.h>

#include "http/json.h"
#include "listener.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr const char* kJson = "application/json";
constexpr const char* kText = "text/plain; charset=utf-8";

struct PageFile {
  std::string_view name;
  const char* content;

  const char* type() const {
    if (name.ends_with(".html")) return "text/html; charset=utf-8";
    if (name.ends_with(".css")) return "text/css; charset=utf-8";
    return name.ends_with(".js") ? "text/javascript; charset=utf-8" : kJson;
  }
};
constexpr std::array kPageFiles = {
#include "page_files.inc"
};

bool IsGet(const HttpHead& head) { return head.method == "GET" || head.method == "HEAD"; }

bool NamesLoopback(std::string_view host) {
  if (host.starts_with("127.0.0.1:") &&
      host.find_first_not_of("0123456789", 10) == std::string_view::npos)
    return true;
  const absl::StatusOr<Address> address = Address::Parse(host);
  return (address.ok() ? address : Address::Parse(std::string(host) + ":0"))
      .value_or(Address())
      .IsLoopback();
}

// Behind a proxy the Host may be another, but then the browser's own verdict can be had.
bool IsSameOrigin(const HttpHead& head) {
  const std::string_view origin = head.header("Origin");
  if (origin.empty() || head.header("Sec-Fetch-Site") == "same-origin") return true;
  const std::string host(head.header("Host"));
  return origin == "http://" + host || origin == "https://" + host;
}

}  // namespace

HttpReply HttpReply::Refusal(const absl::Status& status) {
  // Google's mapping, by the number of the code.
  constexpr std::array kStatuses = {200, 499, 500, 400, 504, 404, 409, 403, 429,
                                    400, 409, 400, 501, 500, 503, 500, 401};
  return {kStatuses.at(static_cast<size_t>(status.code())), kJson, ErrorAsJson(status),
          absl::IsUnauthenticated(status) ? "WWW-Authenticate" : nullptr, "Bearer"};
}

// Browsers name the origin of every POST, and send JSON elsewhere only with a leave that this
// server never gives. Where a key is needed, the origin says no more: no other site's page has one.
absl::Status Routes::CheckSender(const HttpHead& head) const {
  // A probe in HTTP/1.0 names no host, and a browser always does.
  if (const std::string_view host = head.header("Host");
      loopback_hosts_only_ && !host.empty() && !NamesLoopback(host)) {
    return Error(Code::kPermissionDenied, "Host = {}: with no API key, it must be loopback",
                 Quoted(head.header("Host")));
  }
  if (IsGet(head)) return absl::OkStatus();
  if (!IsSameOrigin(head) && api_.access().keys()->empty()) {
    return Error(Code::kPermissionDenied, "Origin = {}: with no API key, it must be this server",
                 Quoted(head.header("Origin")));
  }
  const std::string_view type = head.header("Content-Type");
  if (head.method == "POST" && absl::StartsWithIgnoreCase({type.data(), type.size()}, kJson))
    return absl::OkStatus();
  return Invalid("a call must be a POST with \"Content-Type: {}\"", kJson);
}

std::variant<HttpReply, Routes::JsonCall, Routes::Scrape> Routes::RouteGet(
    const HttpHead& head) const {
  if (head.path == "/healthz") return HttpReply{200, kText, "alive\n"};
  if (head.path == "/readyz") {
    const absl::Status ready = api_.CheckReady();
    return ready.ok() ? HttpReply{200, kText, "ready\n"} : HttpReply::Refusal(ready);
  }
  if (head.path == "/metrics") {
    const absl::StatusOr<Scope> scope =
        api_.access().keys()->Authorize(BearerKey(head.header("Authorization")), Role::kRead);
    if (!scope.ok()) return HttpReply::Refusal(scope.status());
    if (scope->unlimited()) return Scrape();
    return HttpReply::Refusal(
        absl::PermissionDeniedError("the metrics need a key that is for every model"));
  }
  for (const PageFile& file : kPageFiles) {
    if (head.path != (file.name == "index.html" ? "/" : "/" + std::string(file.name))) continue;
    return HttpReply{200, file.type(), file.content, "Content-Security-Policy",
                     "default-src 'self'; img-src data:; frame-ancestors 'none'"};
  }
  return HttpReply::Refusal(
      Error(Code::kNotFound, "this server has no {} {}: calls are POST /oteg.v1.SERVICE/METHOD",
            Quoted(head.method), Quoted(head.path)));
}

std::variant<HttpReply, Routes::JsonCall, Routes::Scrape> Routes::Route(
    const HttpHead& head) const {
  if (IsGet(head)) return RouteGet(head);
  const Method* method = api_.Find(head.path);
  if (method == nullptr)
    return HttpReply::Refusal(
        Error(Code::kNotFound, "{}: there is no such call", Quoted(head.path)));
  if (method->streaming())
    return HttpReply::Refusal(Error(Code::kUnimplemented, "{} needs gRPC", method->name));
  absl::StatusOr<Scope> scope = api_.Authorize(*method, BearerKey(head.header("Authorization")));
  if (scope.ok()) return JsonCall{method, *std::move(scope)};
  api_.Record(*method, scope.status(), Api::Steady::now());
  return HttpReply::Refusal(scope.status());
}

}  // namespace oteg
