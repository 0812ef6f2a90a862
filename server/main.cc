#include <spdlog/spdlog.h>

#include <csignal>

#include "api.h"
#include "flags.h"
#include "grpc_server.h"
#include "logging.h"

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

absl::Status Serve(ServerSettings settings) {
  const sigset_t stop_signals = HoldStopSignals();
  // Before recovery, which can take a while.
  OTEG_RETURN_IF_ERROR(CheckPortIsFree(settings.listen));
  OTEG_ASSIGN_OR_RETURN(const auto registry, Registry::Open(settings.registry));
  if (!settings.keys.empty() && !settings.tls && !settings.listen.IsLoopback()) {
    spdlog::warn("TLS is off, so API keys cross the network in the clear");
  }
  Api api(*registry, std::move(settings.keys));
  OTEG_ASSIGN_OR_RETURN(auto grpc, GrpcServer::Start(api, settings.listen, settings.tls));
  spdlog::info("serving gRPC on {}", grpc->address().ToString());

  int signal = 0;
  sigwait(&stop_signals, &signal);
  spdlog::info("stopping");
  grpc.reset();
  // A snapshot that fails has been logged, and loses nothing: the journal has every change.
  registry->SnapshotAll().IgnoreError();
  return absl::OkStatus();
}

}  // namespace
}  // namespace oteg

int main(int argc, char** argv) {
  auto parsed = oteg::ParseFlags(argc, argv);
  auto* settings = std::get_if<oteg::ServerSettings>(&parsed);
  if (settings == nullptr) return *std::get_if<int>(&parsed);
  oteg::SetUpLogging(settings->log_level, settings->log_json);
  const absl::Status status = oteg::Serve(std::move(*settings));
  if (!status.ok()) spdlog::critical("{}", oteg::MessageOf(status));
  return status.ok() ? 0 : 1;
}
