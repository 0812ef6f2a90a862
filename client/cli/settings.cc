#include "cli/settings.h"

#include <google/protobuf/util/json_util.h>

#include <map>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "files/text_stream.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "wire/convert.h"

namespace oteg {
namespace {

absl::Status ParseShape(const std::string& text, ModelConfig& config) {
  const std::vector<std::string> sizes = absl::StrSplit(text, absl::ByAnyChar(",x"));
  const std::array axes = {&config.m, &config.n, &config.d};
  bool valid = sizes.size() == 2 || sizes.size() == 3;
  for (size_t axis = 0; valid && axis < sizes.size(); ++axis) {
    valid = sizes[axis].empty() || absl::SimpleAtoi(sizes[axis], &axes[axis]->emplace());
  }
  return valid ? absl::OkStatus()
               : Invalid("--shape {}: must be M,N,D or M,N, such as 80,25,108", Quoted(text));
}

absl::Status ParseClock(const std::string& text, ModelConfig& config) {
  const std::map<std::string, std::string> named = {
      {"hour", "1h"}, {"day", "24h"}, {"week", "168h"}};
  const std::vector<std::string> parts = absl::StrSplit(text, ':');
  const absl::Duration period = ParseSpan(named.contains(parts[0]) ? named.at(parts[0]) : parts[0])
                                    .value_or(absl::ZeroDuration());
  int64_t slices = 0;
  if (period <= absl::ZeroDuration() || parts.size() != 2 || !absl::SimpleAtoi(parts[1], &slices)) {
    return Invalid(
        "--clock {}: must be PERIOD:SLICES, with a period of week, day, hour, or one like 28d or "
        "90m",
        Quoted(text));
  }
  if (config.d.value_or(slices) != slices)
    return Invalid("--clock {}: has {} slices, but d = {}", Quoted(text), slices, *config.d);
  config.d = slices;
  config.clock = {period, config.clock ? config.clock->time_zone : ""};
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> ReadText(const std::string& path) {
  std::string text;
  const auto read = [&]() -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const auto input, Input::Open(path));
    TextStream stream(*input, "");
    for (bool more = true; more;) {
      OTEG_ASSIGN_OR_RETURN(more, stream.AppendTo(text));
    }
    return absl::OkStatus();
  };
  if (!path.empty()) OTEG_RETURN_IF_ERROR(Prefixed(Printable(path) + ": ", read()));
  return text;
}

std::optional<absl::Duration> ParseSpan(const std::string& text) {
  if (int64_t days = 0;
      text.ends_with('d') && absl::SimpleAtoi(text.substr(0, text.size() - 1), &days))
    return days * absl::Hours(24);
  absl::Duration span;
  return absl::ParseDuration(text, &span) ? std::optional(span) : std::nullopt;
}

absl::StatusOr<Client> Connect(const Arguments& arguments) {
  ClientOptions options = arguments.client;
  if (options.tls_certificate.empty() != options.tls_key.empty()) {
    return Invalid("mutual TLS needs both --tls-client-cert and --tls-client-key");
  }
  for (std::string* pem : {&options.tls_ca, &options.tls_certificate, &options.tls_key}) {
    OTEG_ASSIGN_OR_RETURN(std::string text, ReadText(*pem));
    if (!pem->empty() && text.find("-----BEGIN") == std::string::npos)
      return Invalid("{}: must be a PEM file", Printable(*pem));
    *pem = std::move(text);
  }
  return Client(std::move(options));
}

absl::StatusOr<ModelConfig> ConfigOf(const ModelFlags& flags) {
  v1::ModelConfig merged;
  if (!flags.config_file.empty()) {
    OTEG_ASSIGN_OR_RETURN(const std::string json, ReadText(flags.config_file));
    if (const auto parsed = google::protobuf::util::JsonStringToMessage(json, &merged);
        !parsed.ok()) {
      return Invalid("{}: not a ModelConfig in JSON: {}", Printable(flags.config_file),
                     parsed.message().ToString());
    }
  }
  v1::ModelConfig given;
  ToWire(flags.config, given);
  if (!given.contexts().empty()) merged.clear_contexts();
  if (!given.tau().empty()) merged.clear_tau();
  if (!given.beta().empty()) merged.clear_beta();
  merged.MergeFrom(given);

  ModelConfig config = FromWire(merged);
  if (!flags.shape.empty()) OTEG_RETURN_IF_ERROR(ParseShape(flags.shape, config));
  if (!flags.clock.empty()) OTEG_RETURN_IF_ERROR(ParseClock(flags.clock, config));
  if (!flags.time_zone.empty()) {
    if (!config.clock) return Invalid("--time-zone {}: needs --clock", Quoted(flags.time_zone));
    config.clock->time_zone = flags.time_zone;
  }
  return config;
}

absl::StatusOr<ModelInfo> FetchModel(Client& client, const std::string& model) {
  OTEG_ASSIGN_OR_RETURN(ModelInfo info, client.GetModel(model));
  if (!info.config) return absl::DataLossError(info.state_reason);
  return info;
}

absl::StatusOr<FileOptions> FileOptionsFor(FileOptions flags, Loss loss) {
  if (flags.value_column == ValueColumn::kIgnored) {
    if (loss != Loss::kRanking) return Invalid("--clicks: needs a model with --loss ranking");
  } else if (loss == Loss::kRanking) {
    flags.value_column = ValueColumn::kOptional;
  }
  return flags;
}

std::string ConfigAsJson(const ModelConfig& config) {
  v1::ModelConfig wire;
  ToWire(config, wire);
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  std::string json;
  return google::protobuf::util::MessageToJsonString(wire, &json, options).ok() ? json : "null";
}

}  // namespace oteg
