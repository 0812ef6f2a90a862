#include "grpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/support/method_handler.h>

#include <deque>
#include <map>

#include "grpc_exchange.h"

namespace oteg {
namespace {

constexpr int kMaxConcurrentCalls = 4096;
constexpr int kSpareThreads = 64;
// For the last responses to leave. gRPC would spend any longer on clients that are merely idle.
constexpr std::chrono::milliseconds kFlushTime(200);

grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), MessageOf(status)};
}

// What protoc would generate for a service, but over bytes. On the wire every kind of stream is
// a two-way stream.
class ByteService final : public grpc::Service {
 public:
  void Add(Api& api, const Method& method, IdleStreams& idle) {
    using grpc::ByteBuffer;
    using grpc::internal::RpcMethod;
    const char* path = paths_.emplace_back("/" + method.service + "/" + method.name).c_str();
    if (method.streaming) {
      const auto call = [&](ByteService* /*self*/, grpc::ServerContext* context,
                            ByteStream* stream) {
        StreamExchange exchange(*context, *stream, idle);
        return ToGrpc(api.Call(method, exchange.key(), exchange));
      };
      using Handler = grpc::internal::BidiStreamingHandler<ByteService, ByteBuffer, ByteBuffer>;
      AddMethod(new grpc::internal::RpcServiceMethod(path, RpcMethod::BIDI_STREAMING,
                                                     new Handler(call, this)));
      return;
    }
    const auto call = [&](ByteService* /*self*/, grpc::ServerContext* context,
                          const ByteBuffer* request, ByteBuffer* response) {
      UnaryExchange exchange(*context, *request, *response);
      return ToGrpc(api.Call(method, exchange.key(), exchange));
    };
    using Handler = grpc::internal::RpcMethodHandler<ByteService, ByteBuffer, ByteBuffer>;
    AddMethod(
        new grpc::internal::RpcServiceMethod(path, RpcMethod::NORMAL_RPC, new Handler(call, this)));
  }

 private:
  std::deque<std::string> paths_;
};

std::shared_ptr<grpc::ServerCredentials> CredentialsFor(const std::optional<TlsIdentity>& tls) {
  if (!tls) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      tls->client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                             : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tls->client_ca;
  options.pem_key_cert_pairs.push_back({tls->private_key, tls->certificate_chain});
  return grpc::SslServerCredentials(options);
}

class RunningServer final : public GrpcServer {
 public:
  RunningServer(Api& api, Address address) : api_(api), address_(std::move(address)) {}
  RunningServer(const RunningServer&) = delete;
  RunningServer& operator=(const RunningServer&) = delete;

  ~RunningServer() override {
    if (!server_) return;
    server_->GetHealthCheckService()->Shutdown();
    idle_.Drain();
    api_.Drain();
    server_->Shutdown(std::chrono::system_clock::now() + kFlushTime);
    server_->Wait();
  }

  bool Listen(const std::optional<TlsIdentity>& tls) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    builder.AddListeningPort(address_.ToString(), CredentialsFor(tls), &address_.port);
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5000);
    builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
    builder.SetResourceQuota(grpc::ResourceQuota("oteg").SetMaxThreads(kMaxConcurrentCalls));
    builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, kSpareThreads);
    for (const Method& method : api_.methods()) services_[method.service].Add(api_, method, idle_);
    for (auto& [name, service] : services_) builder.RegisterService(&service);
    server_ = builder.BuildAndStart();
    if (!server_) return false;
    for (const auto& [name, service] : services_) {
      server_->GetHealthCheckService()->SetServingStatus(name, true);
    }
    return true;
  }

  void SetServing(bool serving) override {
    server_->GetHealthCheckService()->SetServingStatus(serving);
  }

  const Address& address() const override { return address_; }

 private:
  Api& api_;
  Address address_;
  IdleStreams idle_;
  std::map<std::string, ByteService> services_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Start(
    Api& api, const Address& address, const std::optional<TlsIdentity>& tls) {
  OTEG_RETURN_IF_ERROR(CheckPortIsFree(address));
  // Never undone: after a large write, gRPC's own shutdown would wait ten seconds for a poller.
  grpc_init();
  auto server = std::make_unique<RunningServer>(api, address);
  if (server->Listen(tls)) return server;
  return Error(Code::kFailedPrecondition, "cannot listen on {}: check the address{}",
               address.ToString(),
               tls ? ", and that the TLS certificate and key are PEM and match" : "");
}

}  // namespace oteg
