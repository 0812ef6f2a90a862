#include <spdlog/spdlog.h>

#include <csignal>

#include "absl/synchronization/mutex.h"
#include "api.h"
#include "flags.h"
#include "grpc_server.h"
#include "http/http_server.h"
#include "logging.h"
#include "nats/nats_log.h"

namespace oteg {
namespace {

// Blocks the signals that stop the server, in this thread and every later one.
sigset_t HoldStopSignals() {
  // A closed socket and a file-size limit show as failed writes instead.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

// Whether a stop signal came within `milliseconds`.
bool AwaitSignal(const sigset_t& signals, int64_t milliseconds) {
  const timespec timeout = absl::ToTimespec(absl::Milliseconds(milliseconds));
  return sigtimedwait(&signals, nullptr, &timeout) > 0;
}

absl::StatusOr<std::unique_ptr<Registry>> OpenRegistry(const ServerSettings& settings,
                                                       const sigset_t& stop_signals) {
  if (settings.nats.urls.empty()) return Registry::Open(settings.registry);
  return OpenReplica(settings.registry, settings.nats, [&] {
    return AwaitSignal(stop_signals, 0) ? absl::CancelledError() : absl::OkStatus();
  });
}

absl::Status Listen(Registry& registry, const ServerSettings& settings,
                    const sigset_t& stop_signals) {
  Api api(registry, settings.keys);
  std::unique_ptr<HttpServer> http;
  if (settings.http_listen) {
    OTEG_ASSIGN_OR_RETURN(http, HttpServer::Start(api, *settings.http_listen, settings.tls));
    spdlog::info("serving HTTP on {}", http->address().ToString());
  }
  OTEG_ASSIGN_OR_RETURN(const auto grpc, GrpcServer::Start(api, settings.listen, settings.tls));
  spdlog::info("serving gRPC on {}", grpc->address().ToString());
  while (!AwaitSignal(stop_signals, 500)) grpc->SetServing(api.CheckReady().ok());
  spdlog::info("stopping");
  return absl::OkStatus();
}

absl::Status Serve(const ServerSettings& settings) {
  const sigset_t stop_signals = HoldStopSignals();
  // Before recovery, which can take a while.
  OTEG_RETURN_IF_ERROR(CheckPortIsFree(settings.listen));
  const auto registry = OpenRegistry(settings, stop_signals);
  if (absl::IsCancelled(registry.status())) return absl::OkStatus();
  OTEG_RETURN_IF_ERROR(registry.status());
  if (!settings.keys.empty() && !settings.tls && !settings.listen.IsLoopback()) {
    spdlog::warn("TLS is off, so API keys cross the network in the clear");
  }
  OTEG_RETURN_IF_ERROR(Listen(**registry, settings, stop_signals));
  // A snapshot that fails has been logged, and loses nothing: the journal has every change.
  if ((*registry)->GetJournalStatus().reachable) (*registry)->SnapshotAll().IgnoreError();
  return absl::OkStatus();
}

}  // namespace
}  // namespace oteg

int main(int argc, char** argv) {
  auto parsed = oteg::ParseFlags(argc, argv);
  auto* settings = std::get_if<oteg::ServerSettings>(&parsed);
  if (settings == nullptr) return *std::get_if<int>(&parsed);
  oteg::SetUpLogging(settings->log_level, settings->log_json);
  // Debian's Abseil keeps this debugging aid on, and gRPC's every lock then takes a global one.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  const absl::Status status = oteg::Serve(*settings);
  if (!status.ok()) spdlog::critical("{}", oteg::MessageOf(status));
  return status.ok() ? 0 : 1;
}
