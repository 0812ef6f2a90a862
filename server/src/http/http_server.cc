#include "http/http_server.h"

#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <microhttpd.h>
#include <netdb.h>

#include "absl/strings/match.h"
#include "http/connections.h"
#include "http/http_request.h"
#include "oteg/internal/guarded.h"

namespace oteg {
namespace {

using Connection = Connections::Connection;

// Between requests, and to take a reply. It is longer than most proxies keep a connection idle.
constexpr std::chrono::seconds kIdleTime(120);
constexpr size_t kBytesPerRequestTime = 8 << 20;
// It holds a request's head of 16 KiB, and the copy and the entries that are made of its cookies.
constexpr size_t kConnectionBytes = 64 << 10;
// Connections that have been ended, but are not yet closed.
constexpr unsigned kSpareConnections = 256;

MHD_Result Send(MHD_Connection* connection, const HttpReply& reply) {
  const std::unique_ptr<MHD_Response, void (*)(MHD_Response*)> response(
      MHD_create_response_from_buffer(reply.body.size(), const_cast<char*>(reply.body.data()),
                                      MHD_RESPMEM_MUST_COPY),
      MHD_destroy_response);
  if (!response) return MHD_NO;
  MHD_add_response_header(response.get(), "Content-Type", reply.content_type);
  MHD_add_response_header(response.get(), "X-Content-Type-Options", "nosniff");
  MHD_add_response_header(response.get(), "Cache-Control", "no-store");
  if (reply.extra_header != nullptr)
    MHD_add_response_header(response.get(), reply.extra_header, reply.extra_value);
  return MHD_queue_response(connection, reply.status, response.get());
}

Connection* RecordOf(MHD_Connection* connection) {
  return static_cast<Connection*>(
      MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context);
}

// The library has one certificate for its life, and asks for a client's without requiring it.
void Secure(MHD_Connection* connection, const TlsIdentity& tls) {
  auto* session = static_cast<gnutls_session_t>(
      MHD_get_connection_info(connection, MHD_CONNECTION_INFO_GNUTLS_SESSION)->tls_session);
  gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, tls.credentials.get());
  if (tls.client_ca.empty()) return;
  gnutls_certificate_server_set_request(session, GNUTLS_CERT_REQUIRE);
  static gnutls_typed_vdata_st purpose = {
      GNUTLS_DT_KEY_PURPOSE_OID,
      reinterpret_cast<unsigned char*>(const_cast<char*>(GNUTLS_KP_TLS_WWW_CLIENT))};
  gnutls_session_set_verify_cert2(session, &purpose, 1, 0);
}

class RunningHttpServer final : public HttpServer {
 public:
  RunningHttpServer(Api& api, Address address, HttpLimits limits)
      : api_(api),
        address_(std::move(address)),
        limits_(limits),
        request_time_(absl::ToChronoNanoseconds(limits.request_time)),
        routes_(api, api.access().keys()->empty() && address_.IsLoopback()),
        connections_(limits.connections),
        first_tls_(api.access().tls()) {}

  bool Listen() {
    const addrinfo hints = {.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (getaddrinfo(address_.host.c_str(), std::to_string(address_.port).c_str(), &hints, &found) !=
        0)
      return false;
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> addresses(found, freeaddrinfo);
    MHD_Daemon* daemon = nullptr;
    for (; found != nullptr && daemon == nullptr; found = found->ai_next) daemon = ListenAt(*found);
    if (daemon != nullptr && address_.port == 0)
      address_.port = MHD_get_daemon_info(daemon, MHD_DAEMON_INFO_BIND_PORT)->port;
    return daemon != nullptr;
  }

  void Tick() override { connections_.EndOverdue(); }
  const Address& address() const override { return address_; }

 private:
  MHD_Daemon* ListenAt(const addrinfo& where) {
    const auto pointer = [](auto* function) { return reinterpret_cast<intptr_t>(function); };
    const int threads = PollingThreads();
    std::vector<MHD_OptionItem> options = {
        {MHD_OPTION_SOCK_ADDR, 0, where.ai_addr},
        {MHD_OPTION_LISTEN_BACKLOG_SIZE, SOMAXCONN},
        // Each thread gets an even share of this, and may well get more than that of the
        // connections.
        {MHD_OPTION_CONNECTION_LIMIT,
         static_cast<intptr_t>(threads * (limits_.connections + kSpareConnections))},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, kConnectionBytes},
        {MHD_OPTION_NOTIFY_CONNECTION, pointer(&OnConnection), this},
        {MHD_OPTION_URI_LOG_CALLBACK, pointer(&OnRequestLine), this},
        {MHD_OPTION_NOTIFY_COMPLETED, pointer(&OnRequestEnd), this}};
    if (threads > 1) options.push_back({MHD_OPTION_THREAD_POOL_SIZE, threads});
    unsigned flags = MHD_USE_EPOLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME | MHD_USE_TURBO;
    if (where.ai_family == AF_INET6) flags |= MHD_USE_DUAL_STACK;
    if (first_tls_) {
      const auto text = [](const char* constant) { return const_cast<char*>(constant); };
      flags |= MHD_USE_TLS;
      options.insert(options.end(),
                     {{MHD_OPTION_HTTPS_MEM_CERT, 0, text(first_tls_->certificate_chain.c_str())},
                      {MHD_OPTION_HTTPS_MEM_KEY, 0, text(first_tls_->private_key.c_str())},
                      {MHD_OPTION_HTTPS_PRIORITIES, 0, text("NORMAL:-VERS-TLS1.0:-VERS-TLS1.1")}});
    }
    options.push_back({MHD_OPTION_END});
    return MHD_start_daemon(flags, 0, nullptr, nullptr, &OnProgress, this, MHD_OPTION_ARRAY,
                            options.data(), MHD_OPTION_END);
  }

  static void OnConnection(void* server, MHD_Connection* connection, void** record,
                           MHD_ConnectionNotificationCode code) {
    auto& self = *static_cast<RunningHttpServer*>(server);
    if (code == MHD_CONNECTION_NOTIFY_CLOSED) {
      if (*record != nullptr) self.connections_.Remove(*static_cast<Connection*>(*record));
      return;
    }
    IfMemoryAllows([&] {
      const int socket =
          MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
      Connection& added = self.connections_.Add(socket, self.api_.access().tls(), kIdleTime);
      if (added.tls) Secure(connection, *added.tls);
      *record = &added;
    });
  }

  static void* OnRequestLine(void* server, const char* /*target*/, MHD_Connection* connection) {
    auto& self = *static_cast<RunningHttpServer*>(server);
    if (Connection* record = RecordOf(connection))
      self.connections_.Allow(*record, self.request_time_);
    return nullptr;
  }

  static void OnRequestEnd(void* /*server*/, MHD_Connection* /*connection*/, void** request,
                           MHD_RequestTerminationCode /*code*/) {
    delete static_cast<std::shared_ptr<HttpRequest>*>(std::exchange(*request, nullptr));
  }

  // Called with the head, with each part of the body, and then until it has given a reply.
  static MHD_Result OnProgress(void* server, MHD_Connection* connection, const char* path,
                               const char* method, const char* /*version*/, const char* bytes,
                               size_t* size, void** request) {
    auto& self = *static_cast<RunningHttpServer*>(server);
    Connection* record = RecordOf(connection);
    if (record == nullptr) return MHD_NO;
    const auto go_on = [&]() -> absl::StatusOr<std::optional<HttpReply>> {
      if (*request == nullptr) return self.Begin(connection, *record, method, path, *request);
      HttpRequest& own = **static_cast<std::shared_ptr<HttpRequest>*>(*request);
      if (*size > 0) {
        own.Receive({bytes, std::exchange(*size, 0)});
        return std::nullopt;
      }
      std::optional<HttpReply> reply = own.Serve(self.scrapers_);
      if (!reply) self.connections_.Serve(*record);
      return reply;
    };
    const absl::StatusOr<std::optional<HttpReply>> reply = Guarded(go_on);
    if (!reply.ok()) return MHD_NO;
    if (!*reply) return MHD_YES;
    self.connections_.Allow(*record, kIdleTime);
    return Send(connection, **reply);
  }

  std::optional<HttpReply> Begin(MHD_Connection* connection, Connection& record, const char* method,
                                 const char* path, void*& request) {
    // An absolute target, as a proxy may send, names the host in place of the header.
    std::string_view target = path;
    std::string_view host;
    if (absl::StartsWithIgnoreCase(path, "http://") ||
        absl::StartsWithIgnoreCase(path, "https://")) {
      host = target.substr(target.find("//") + 2);
      target = host.find('/') != host.npos ? host.substr(host.find('/')) : "/";
      host = host.substr(0, host.find('/'));
    }
    const auto header = [connection, host](const char* name) -> std::string_view {
      if (!host.empty() && std::string_view(name) == "Host") return host;
      const char* value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
      return value != nullptr ? value : "";
    };
    const auto made = std::make_shared<HttpRequest>(api_, connection, record.socket);
    request = new std::shared_ptr(made);
    std::optional<HttpReply> refusal = made->Begin(routes_, {method, target, header});
    const auto spans = static_cast<int64_t>(made->announced_bytes() / kBytesPerRequestTime);
    if (!refusal) connections_.Allow(record, (1 + spans) * request_time_);
    return refusal;
  }

  Api& api_;
  Address address_;
  const HttpLimits limits_;
  const std::chrono::nanoseconds request_time_;
  const Routes routes_;
  Connections connections_;
  const std::shared_ptr<const TlsIdentity> first_tls_;
  Workers scrapers_;
};

}  // namespace

absl::StatusOr<HttpServer*> HttpServer::Start(Api& api, const Address& address, HttpLimits limits) {
  OTEG_RETURN_IF_ERROR(CheckPortIsFree(address));
  auto server = std::make_unique<RunningHttpServer>(api, address, limits);
  if (server->Listen()) return server.release();
  return Error(Code::kFailedPrecondition, "cannot listen on {}: check the address",
               address.ToString());
}

}  // namespace oteg
