#include "flags.h"

#include <CLI/CLI.hpp>
#include <cstdio>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "oteg/internal/decimal_flags.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr int kUsageError = 2;

// The flags that need more than a conversion.
struct Text {
  std::string listen = "127.0.0.1:50051";
  std::string http_listen;
  std::string snapshot_interval = "60s";
  std::string sync = "always";
  std::string log_format = "text";
  std::string grace_period = "8s";
  std::string connection_age = "0";
  std::string http_request_time = "30s";
  AccessSources access;
  std::vector<std::string> admin_keys;
  std::vector<std::string> write_keys;
  std::vector<std::string> read_keys;
  bool allow_anonymous = false;
};

void Declare(CLI::App& app, ServerSettings& settings, Text& text) {
  RegistryOptions& registry = settings.registry;
  registry.data_dir = "oteg-data";
  registry.recover_in_background = registry.fork_for_snapshots = true;
  std::string group;
  const auto add = [&](const char* name, auto& value, const char* help) {
    return app.add_option(name, value, help)->group(group)->capture_default_str();
  };
  group = "Serving";
  add("--listen", text.listen, "HOST:PORT for gRPC");
  add("--http-listen", text.http_listen, "HOST:PORT for JSON calls, metrics and the console");
  add("--grace-period", text.grace_period, "The most that a shutdown takes, snapshots included");
  add("--max-connection-age", text.connection_age,
      "gRPC clients are asked to reconnect after this, which spreads them; 0 for never");
  add("--log-level", settings.log_level, "The least that is logged")
      ->check(CLI::IsMember({"debug", "info", "warning", "error"}));
  add("--log-format", text.log_format, "How lines are written")
      ->check(CLI::IsMember({"text", "json"}));

  group = "Storage";
  add("--data-dir", registry.data_dir, "Where models are kept");
  add("--snapshot-interval", text.snapshot_interval,
      "How often changed models are snapshotted; 0 for no timer");
  add("--keep-snapshots", registry.keep_snapshots, "Timed snapshots kept of each model")
      ->check(CLI::Range(1, 10'000));
  add("--keep-requested-snapshots", registry.keep_requested_snapshots,
      "And those that were asked for")
      ->check(CLI::Range(1, 10'000));
  add("--sync", text.sync,
      "With 'never', feedback survives a crash of the server but not of the machine")
      ->check(CLI::IsMember({"always", "never"}));

  group = "Access";
  add("--api-key", text.admin_keys, "Keys that may do everything")->delimiter(',');
  add("--write-key", text.write_keys, "Keys that may predict and send feedback")->delimiter(',');
  add("--read-key", text.read_keys, "Keys that may only predict and look")->delimiter(',');
  add("--api-keys-file", text.access.keys_file,
      "A file of lines 'read|write|admin KEY [MODEL,...]'; SIGHUP reloads it");
  app.add_flag("--allow-anonymous", text.allow_anonymous, "Serve beyond loopback with no key")
      ->group(group);
  add("--tls-cert", text.access.tls_certificate_file,
      "PEM certificate chain; turns TLS on, and SIGHUP reloads it");
  add("--tls-key", text.access.tls_key_file, "PEM private key");
  add("--tls-client-ca", text.access.tls_client_ca_file,
      "PEM authority that must have signed each client's certificate");

  group = "Replication";
  NatsOptions& nats = settings.nats;
  add("--nats", nats.urls, "NATS servers whose JetStream keeps the models, in place of --data-dir")
      ->delimiter(',');
  add("--nats-group", nats.group, "Replicas of one group host the same models");
  add("--nats-copies", nats.copies, "NATS nodes that store a new group; 0 for 3, or 1 if alone")
      ->check(CLI::Range(0, 5));
  add("--nats-user", nats.user, "With --nats-password");
  add("--nats-password", nats.password, "Best given as OTEG_NATS_PASSWORD");
  add("--nats-token", nats.token, "Best given as OTEG_NATS_TOKEN");
  add("--nats-creds", nats.credentials_file, "A .creds file, with a JWT and its seed");
  add("--nats-tls-ca", nats.tls_ca_file, "PEM authority of the NATS servers; turns TLS on");
  add("--nats-tls-cert", nats.tls_certificate_file, "PEM certificate to present to NATS");
  add("--nats-tls-key", nats.tls_key_file, "Its PEM private key");

  group = "Limits";
  const auto positive = CLI::Range(int64_t{1}, int64_t{1'000'000'000});
  add("--max-models", registry.max_models, "Models on this server")->check(positive);
  add("--max-memory", registry.max_memory_bytes,
      "For all models, such as 8GiB; 0 for 3/4 of the machine's")
      ->transform(CLI::AsSizeValue(true))
      ->check(CLI::Range(uint64_t{0}, uint64_t{1} << 60));
  add("--max-queued-calls", registry.max_queued_calls, "Calls that may wait to change one model")
      ->check(positive);
  add("--max-queued-events", registry.max_queued_events, "Events in those calls")->check(positive);
  add("--max-http-connections", settings.http_limits.connections,
      "Beyond this many, the one that has been idle longest is closed")
      ->check(CLI::Range(1, 1'000'000));
  add("--http-request-time", text.http_request_time,
      "To send a request's head, and again for each 8 MiB of its body");
}

// CLI11 passes over a variable whose value it cannot use, so they go in as arguments instead.
std::vector<std::string> ArgumentsWithEnvironment(CLI::App& app, int argc, char** argv) {
  std::vector<std::string> arguments(argv + 1, argv + argc);
  for (const CLI::Option* option : app.get_options()) {
    const std::string flag = option->get_name();
    if (flag == "--help" || flag == "--version") continue;
    const std::string variable =
        "OTEG_" + absl::AsciiStrToUpper(absl::StrReplaceAll(flag.substr(2), {{"-", "_"}}));
    const char* value =
        std::getenv(variable.c_str());  // NOLINT(concurrency-mt-unsafe): no threads yet
    const bool given = std::ranges::any_of(arguments, [&](const std::string& argument) {
      return argument == flag || argument.starts_with(flag + "=");
    });
    if (value != nullptr && *value != '\0' && !given) arguments.push_back(flag + "=" + value);
  }
  std::ranges::reverse(arguments);  // As CLI11 wants them.
  return arguments;
}

absl::StatusOr<std::shared_ptr<Access>> ResolveAccess(const Text& text) {
  AccessSources sources = text.access;
  KeyRing& keys = sources.fixed_keys;
  for (const std::string& key : text.admin_keys) OTEG_RETURN_IF_ERROR(keys.Add(Role::kAdmin, key));
  for (const std::string& key : text.write_keys) OTEG_RETURN_IF_ERROR(keys.Add(Role::kWrite, key));
  for (const std::string& key : text.read_keys) OTEG_RETURN_IF_ERROR(keys.Add(Role::kRead, key));
  return Access::Load(std::move(sources));
}

absl::StatusOr<absl::Duration> ResolveDuration(std::string_view flag, const std::string& text,
                                               bool may_be_zero) {
  constexpr absl::Duration kLongest = absl::Hours(24 * 365 * 10);
  absl::Duration duration;
  if (absl::ParseDuration(text, &duration) &&
      (duration > absl::ZeroDuration() || (may_be_zero && duration == absl::ZeroDuration()))) {
    return std::min(duration, kLongest);
  }
  return Invalid("{} {}: must be a duration such as 60s or 5m", flag, Quoted(text));
}

absl::StatusOr<Address> ResolveAddress(const std::string& flag, const std::string& value,
                                       bool may_be_public) {
  absl::StatusOr<Address> address = Address::Parse(value);
  OTEG_RETURN_IF_ERROR(Prefixed(flag + " ", address.status()));
  if (address->IsLoopback() || may_be_public) return address;
  return Invalid(
      "{} {} is not loopback, and there is no API key: set --api-key (OTEG_API_KEY), or pass "
      "--allow-anonymous to let anyone in",
      flag, Quoted(value));
}

absl::Status Resolve(const Text& text, ServerSettings& settings) {
  OTEG_ASSIGN_OR_RETURN(settings.registry.snapshot_interval,
                        ResolveDuration("--snapshot-interval", text.snapshot_interval, true));
  OTEG_ASSIGN_OR_RETURN(settings.grace_period,
                        ResolveDuration("--grace-period", text.grace_period, false));
  OTEG_ASSIGN_OR_RETURN(settings.connection_age,
                        ResolveDuration("--max-connection-age", text.connection_age, true));
  OTEG_ASSIGN_OR_RETURN(settings.http_limits.request_time,
                        ResolveDuration("--http-request-time", text.http_request_time, false));
  settings.registry.sync = text.sync == "always";
  settings.log_json = text.log_format == "json";
  OTEG_ASSIGN_OR_RETURN(settings.access, ResolveAccess(text));
  const bool may_be_public = text.allow_anonymous || !settings.access->keys()->empty();
  OTEG_ASSIGN_OR_RETURN(settings.listen, ResolveAddress("--listen", text.listen, may_be_public));
  if (!text.http_listen.empty()) {
    OTEG_ASSIGN_OR_RETURN(settings.http_listen,
                          ResolveAddress("--http-listen", text.http_listen, may_be_public));
  }
  return absl::OkStatus();
}

}  // namespace

std::variant<ServerSettings, int> ParseFlags(int argc, char** argv) {
  CLI::App app("Serves models that learn a user x item x time tensor, one event at a time.",
               "oteg-server");
  app.footer("Each flag is also a variable: --data-dir is OTEG_DATA_DIR. The flag wins.");
  app.set_version_flag("--version", "oteg-server " OTEG_VERSION);
  ServerSettings settings;
  Text text;
  Declare(app, settings, text);
  ReadIntegersAsDecimal(app);
  try {
    app.parse(ArgumentsWithEnvironment(app, argc, argv));
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kUsageError;
  }
  if (const absl::Status status = Resolve(text, settings); !status.ok()) {
    fmt::print(stderr, "oteg-server: {}\n", MessageOf(status));
    return kUsageError;
  }
  return settings;
}

}  // namespace oteg
