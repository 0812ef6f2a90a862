#include "http/http_server.h"

#include <httplib.h>
#include <openssl/pem.h>

#include "http/routes.h"

namespace oteg {
namespace {

// A connection holds a thread for as long as it is open.
constexpr size_t kConnections = 128;
constexpr time_t kIdleSeconds = 2;

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

Owned<BIO> Reading(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_vfree};
}

std::vector<Owned<X509>> CertificatesIn(const std::string& pem) {
  const Owned<BIO> text = Reading(pem);
  std::vector<Owned<X509>> certificates;
  while (X509* next = PEM_read_bio_X509(text.get(), nullptr, nullptr, nullptr)) {
    certificates.emplace_back(next, X509_free);
  }
  return certificates;
}

bool Configure(SSL_CTX* context, const TlsIdentity& tls) {
  const std::vector<Owned<X509>> chain = CertificatesIn(tls.certificate_chain);
  const Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(Reading(tls.private_key).get(), nullptr, nullptr, nullptr),
      EVP_PKEY_free);
  bool ok = !chain.empty() && SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1 &&
            SSL_CTX_use_certificate(context, chain[0].get()) == 1 &&
            SSL_CTX_use_PrivateKey(context, key.get()) == 1;
  for (size_t at = 1; at < chain.size(); ++at) {
    ok &= SSL_CTX_add1_chain_cert(context, chain[at].get()) == 1;
  }
  if (tls.client_ca.empty()) return ok;
  for (const Owned<X509>& authority : CertificatesIn(tls.client_ca)) {
    ok &= X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get()) == 1;
  }
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  // With client certificates, a resumed session must name its context.
  constexpr std::array<unsigned char, 4> kContext = {'o', 't', 'e', 'g'};
  return ok && SSL_CTX_set_session_id_context(context, kContext.data(), kContext.size()) == 1;
}

std::unique_ptr<httplib::Server> NewServer(const std::optional<TlsIdentity>& tls) {
  if (!tls) return std::make_unique<httplib::Server>();
  return std::make_unique<httplib::SSLServer>(
      [&](SSL_CTX& context) { return Configure(&context, *tls); });
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(
    Api& api, Address address, const std::optional<TlsIdentity>& tls) {
  OTEG_RETURN_IF_ERROR(CheckPortIsFree(address));
  std::unique_ptr<httplib::Server> server = NewServer(tls);
  AddRoutes(*server, api, api.keys().empty() && address.IsLoopback());
  server->new_task_queue = [] { return new httplib::ThreadPool(kConnections); };
  server->set_tcp_nodelay(true).set_keep_alive_max_count(1000).set_keep_alive_timeout(kIdleSeconds);
  // The library's defaults would share the port with another server, and queue 5 connections.
  int listener = -1;
  server->set_socket_options([&listener](int socket) {
    const int on = 1;
    setsockopt(listener = socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  const int port = address.port == 0 ? server->bind_to_any_port(address.host) : address.port;
  const bool bound = address.port == 0 ? port > 0 : server->bind_to_port(address.host, port);
  server->set_socket_options(nullptr);
  if (!bound || listen(listener, SOMAXCONN) != 0) {
    return Error(Code::kFailedPrecondition, "cannot listen on {}: check the address{}",
                 address.ToString(), tls ? ", and the TLS certificate and key" : "");
  }
  address.port = port;
  return std::make_unique<HttpServer>(std::move(server), std::move(address));
}

HttpServer::HttpServer(std::unique_ptr<httplib::Server> bound, Address address)
    : server_(std::move(bound)),
      address_(std::move(address)),
      thread_([this] { server_->listen_after_bind(); }) {
  // Until then, stop() would do nothing.
  while (!server_->is_running()) std::this_thread::yield();
}

HttpServer::~HttpServer() {
  server_->stop();
  thread_.join();
}

}  // namespace oteg
