#include "http/routes.h"

#include <absl/strings/ascii.h>
#include <httplib.h>

#include "http/json_exchange.h"
#include "listener.h"
#include "oteg/text.h"
#include "page_files.h"

namespace oteg {
namespace {

using httplib::Request;
using httplib::Response;
using Handling = httplib::Server::HandlerResponse;
constexpr const char* kJson = "application/json";
constexpr const char* kText = "text/plain; charset=utf-8";

// Google's mapping, by the number of the code.
int HttpStatusOf(Code code) {
  constexpr std::array kStatuses = {200, 499, 500, 400, 504, 404, 409, 403, 429,
                                    400, 409, 400, 501, 500, 503, 500, 401};
  return kStatuses.at(static_cast<size_t>(code));
}

void Refuse(const absl::Status& status, Response& response) {
  response.status = HttpStatusOf(status.code());
  response.body = ErrorAsJson(status);
  if (absl::IsUnauthenticated(status)) response.set_header("WWW-Authenticate", "Bearer");
}

// A refused request's body may be unread, and must not be taken for the next request. A content
// provider that reports failure is this library's one way to close the connection.
void SendAndClose(const Request& request, Response& response) {
  const std::string body =
      !response.body.empty()
          ? std::exchange(response.body, {})
          : ErrorAsJson(Error(response.status == 404 ? Code::kNotFound : Code::kInvalidArgument,
                              "this server has no {} {}: calls are POST /oteg.v1.SERVICE/METHOD",
                              Quoted(request.method), Quoted(request.path)));
  response.set_header("Connection", "close");
  response.set_content_provider(
      body.size(), kJson, [body](size_t /*offset*/, size_t /*size*/, httplib::DataSink& sink) {
        sink.write(body.data(), body.size());
        return false;
      });
}

bool NamesLoopback(const std::string& host) {
  const absl::StatusOr<Address> address = Address::Parse(host);
  return (address.ok() ? address : Address::Parse(host + ":0")).value_or(Address()).IsLoopback();
}

// Browsers name the origin of every POST, and send JSON elsewhere only with a leave that this
// server never gives.
absl::Status CheckSender(const Request& request, bool loopback_hosts_only) {
  const std::string host = request.get_header_value("Host");
  if (loopback_hosts_only && !NamesLoopback(host)) {
    return Error(Code::kPermissionDenied, "Host = {}: with no API key, it must be loopback",
                 Quoted(host));
  }
  if (request.method == "GET" || request.method == "HEAD") return absl::OkStatus();
  // Routes are matched by a recursive regular expression.
  if (request.path.size() > 256) return Invalid("the path is too long for any call");
  const std::string origin = request.get_header_value("Origin");
  if (!origin.empty() && origin != "http://" + host && origin != "https://" + host) {
    return Error(Code::kPermissionDenied, "Origin = {}: must be this server", Quoted(origin));
  }
  if (request.method == "POST" &&
      absl::AsciiStrToLower(request.get_header_value("Content-Type")).starts_with(kJson)) {
    return absl::OkStatus();
  }
  return Invalid("a call must be a POST with \"Content-Type: {}\"", kJson);
}

absl::StatusOr<std::string> ReadBody(const Request& request, const httplib::ContentReader& reader) {
  std::string body;
  if (!request.has_header("Content-Length") && !request.has_header("Transfer-Encoding"))
    return body;
  bool fits = request.get_header_value<uint64_t>("Content-Length") <= kMaxRequestBytes;
  const auto append = [&](const char* data, size_t size) {
    fits = body.size() + size <= kMaxRequestBytes;
    if (fits) body.append(data, size);
    return fits;
  };
  if (fits && reader(append)) return body;
  if (fits) return Invalid("the body ends early");
  return Error(Code::kResourceExhausted, "the body is over {}", HumanBytes(kMaxRequestBytes));
}

absl::StatusOr<std::string> Call(Api& api, const Request& request,
                                 const httplib::ContentReader& reader) {
  const auto method = std::ranges::find_if(api.methods(), [&](const Method& each) {
    return request.path == "/" + each.service + "/" + each.name;
  });
  if (method == api.methods().end()) {
    return Error(Code::kNotFound, "{}: there is no such call", Quoted(request.path));
  }
  if (method->streaming) return Error(Code::kUnimplemented, "{} needs gRPC", method->name);
  JsonExchange exchange([&] { return ReadBody(request, reader); });
  const std::string header = request.get_header_value("Authorization");
  OTEG_RETURN_IF_ERROR(api.Call(*method, BearerKey(header), exchange));
  return exchange.response();
}

void AddPage(httplib::Server& server) {
  for (const PageFile& file : kPageFiles) {
    server.Get(file.path, [&file](const Request& /*request*/, Response& response) {
      response.set_header("Content-Security-Policy",
                          "default-src 'self'; img-src data:; frame-ancestors 'none'");
      response.set_content(file.content, file.type);
    });
  }
}

void AddMonitoring(httplib::Server& server, Api& api) {
  server.Get("/healthz", [](const Request& /*request*/, Response& response) {
    response.set_content("alive\n", kText);
  });
  server.Get("/readyz", [&api](const Request& /*request*/, Response& response) {
    const absl::Status ready = api.CheckReady();
    ready.ok() ? response.set_content("ready\n", kText) : Refuse(ready, response);
  });
  server.Get("/metrics", [&api](const Request& request, Response& response) {
    const std::string header = request.get_header_value("Authorization");
    const absl::Status allowed = api.keys().Authorize(BearerKey(header), Role::kRead);
    allowed.ok() ? response.set_content(api.RenderMetrics(), "text/plain; version=0.0.4")
                 : Refuse(allowed, response);
  });
}

}  // namespace

void AddRoutes(httplib::Server& server, Api& api, bool loopback_hosts_only) {
  server.set_default_headers(
      {{"X-Content-Type-Options", "nosniff"}, {"Cache-Control", "no-store"}});
  server.set_error_handler(httplib::Server::Handler(SendAndClose));
  server.set_pre_routing_handler([=](const Request& request, Response& response) {
    // The library would answer in parts, or with brotli at seconds a megabyte.
    auto& editable = const_cast<Request&>(request);
    editable.ranges.clear();
    editable.headers.erase("Accept-Encoding");
    const absl::Status allowed = CheckSender(request, loopback_hosts_only);
    if (!allowed.ok()) Refuse(allowed, response);
    return allowed.ok() ? Handling::Unhandled : Handling::Handled;
  });
  server.Post(".*", [&api](const Request& request, Response& response,
                           const httplib::ContentReader& reader) {
    const absl::StatusOr<std::string> answer = Call(api, request, reader);
    answer.ok() ? response.set_content(*answer, kJson) : Refuse(answer.status(), response);
  });
  AddPage(server);
  AddMonitoring(server, api);
}

}  // namespace oteg
