#include "rpc/standard_services.h"

#include "grpc/health/v1/health.pb.h"
#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "rpc/reflection.h"

namespace oteg {
namespace {

using grpc::health::v1::HealthCheckRequest;
using grpc::health::v1::HealthCheckResponse;
using grpc::reflection::v1::ServerReflectionRequest;

constexpr size_t kMostRequestBytes = 16 << 10;
// gRPC holds a message until all of it has come, and its limit is the same for every method. So
// strangers may have only so many reads that take longer than this; an idle stream is one.
constexpr size_t kMostSlowReads = 2;
constexpr std::chrono::milliseconds kSlowRead(250);

HealthCheckResponse ResponseFor(int health) {
  HealthCheckResponse response;
  response.set_status(static_cast<HealthCheckResponse::ServingStatus>(health));
  return response;
}

}  // namespace

struct StandardServices::Watch : std::enable_shared_from_this<Watch> {
  // A change during a write is told when that ends, since no tick follows the server's last.
  void Tell(int latest) {
    const std::scoped_lock lock(mutex);
    health = latest;
    if (!writing) WriteIfChanged();
  }
  void WriteIfChanged() {
    writing = std::exchange(told, health) != health;
    if (!writing) return;
    stream->Write(ResponseFor(told), [self = shared_from_this()](bool ok) {
      const std::scoped_lock lock(self->mutex);
      if (ok) self->WriteIfChanged();
    });
  }

  std::shared_ptr<RpcStream> stream;
  std::string service;
  std::mutex mutex;  // Guards the rest.
  int health = -1;
  int told = -1;
  bool writing = false;
};

StandardServices::StandardServices(const Api& api) : api_(api) {
  for (const Method& method : api.methods()) {
    if (std::ranges::count(services_, method.service) == 0) services_.push_back(method.service);
  }
  for (const auto* type : {HealthCheckRequest::descriptor(), ServerReflectionRequest::descriptor(),
                           grpc::reflection::v1alpha::ServerReflectionRequest::descriptor()}) {
    services_.push_back(type->file()->service(0)->full_name());
  }
}

int StandardServices::HealthOf(const std::string& service) const {
  if (!service.empty() && std::ranges::count(services_, service) == 0)
    return HealthCheckResponse::SERVICE_UNKNOWN;
  return api_.CheckReady().ok() ? HealthCheckResponse::SERVING : HealthCheckResponse::NOT_SERVING;
}

template <typename Request>
void StandardServices::Read(const std::shared_ptr<RpcStream>& stream, bool required,
                            std::function<void(const Request&)> then) {
  std::optional<std::list<Reading>::iterator> reading;
  if (!api_.access().keys()->Authorize(stream->key(), Role::kRead).ok()) {
    const std::scoped_lock lock(mutex_);
    reading = readings_.insert(readings_.end(), {stream, Api::Steady::now()});
  }
  stream->Read([=, this, own = stream.get()](bool present) {
    if (reading) {
      const std::scoped_lock lock(mutex_);
      readings_.erase(*reading);
    }
    if (!present)
      return own->Finish(required ? Invalid("the call has no request") : absl::OkStatus());
    Request request;
    const absl::Status parsed = own->Parse(request, kMostRequestBytes, nullptr);
    parsed.ok() ? then(request) : own->Finish(parsed);
  });
}

void StandardServices::ReflectNext(const std::shared_ptr<RpcStream>& stream) {
  Read<ServerReflectionRequest>(
      stream, false, [this, stream](const ServerReflectionRequest& request) {
        stream->Write(Reflect(request, services_), [this, stream](bool ok) {
          ok ? ReflectNext(stream) : stream->Finish(absl::CancelledError());
        });
      });
}

bool StandardServices::Serve(const std::shared_ptr<RpcStream>& stream) {
  const std::string& path = stream->path();
  if (path == "/grpc.health.v1.Health/Check") {
    Read<HealthCheckRequest>(stream, true, [this, stream](const HealthCheckRequest& request) {
      const HealthCheckResponse response = ResponseFor(HealthOf(request.service()));
      if (response.status() == HealthCheckResponse::SERVICE_UNKNOWN)
        return stream->Finish(absl::NotFoundError("there is no such service"));
      stream->Finish(absl::OkStatus(), &response);
    });
  } else if (path == "/grpc.health.v1.Health/Watch") {
    Read<HealthCheckRequest>(stream, true, [this, stream](const HealthCheckRequest& request) {
      const auto watch = std::make_shared<Watch>();
      watch->stream = stream;
      watch->service = request.service();
      const std::scoped_lock lock(mutex_);
      watches_.push_back(watch);
    });
  } else if (path == "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo" ||
             path == "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo") {
    ReflectNext(stream);
  } else {
    return false;
  }
  return true;
}

void StandardServices::EndSlowReads() {
  std::vector<std::shared_ptr<RpcStream>> slow;
  {
    const std::scoped_lock lock(mutex_);
    const Api::Steady::time_point recent = Api::Steady::now() - kSlowRead;
    for (const Reading& reading : readings_) {
      if (auto stream = reading.stream.lock(); stream && reading.since < recent)
        slow.push_back(std::move(stream));
    }
  }
  for (size_t at = 0; at + kMostSlowReads < slow.size(); ++at) slow[at]->Cancel();
}

void StandardServices::Tick() {
  EndSlowReads();
  std::list<std::shared_ptr<Watch>> watches;
  {
    const std::scoped_lock lock(mutex_);
    watches.swap(watches_);
  }
  std::erase_if(watches, [](const auto& watch) { return !watch->stream->Check().ok(); });
  std::map<std::string, int> healths;
  for (const std::shared_ptr<Watch>& watch : watches) {
    if (!healths.contains(watch->service)) healths[watch->service] = HealthOf(watch->service);
    watch->Tell(healths[watch->service]);
  }
  const std::scoped_lock lock(mutex_);
  watches_.splice(watches_.end(), watches);
}

}  // namespace oteg
