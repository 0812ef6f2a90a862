#include "logging.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "oteg/text.h"

namespace oteg {
namespace {

// The message with nothing in it that could end the line, steer a terminal or close a JSON string.
class SafeMessage final : public spdlog::custom_flag_formatter {
 public:
  explicit SafeMessage(bool json) : json_(json) {}

  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/,
              spdlog::memory_buf_t& out) override {
    for (const char c : Printable({message.payload.data(), message.payload.size()})) {
      if (json_ && (c == '"' || c == '\\')) out.push_back('\\');
      out.push_back(c);
    }
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<SafeMessage>(json_);
  }

 private:
  bool json_;
};

}  // namespace

void SetUpLogging(const std::string& level, bool json) {
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<SafeMessage>('*', json).set_pattern(
      json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%*"})"
           : "%Y-%m-%dT%H:%M:%S.%eZ %l: %*");
  spdlog::set_default_logger(spdlog::stderr_logger_mt("oteg"));
  spdlog::set_formatter(std::move(formatter));
  spdlog::set_level(spdlog::level::from_str(level));

  gpr_set_log_function([](gpr_log_func_args* entry) { spdlog::warn("gRPC: {}", entry->message); });
  // Protobuf complains of each malformed request, which the caller is told of anyway.
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel severity, const char* /*file*/,
                                     int /*line*/, const std::string& message) {
    spdlog::log(severity == google::protobuf::LOGLEVEL_FATAL ? spdlog::level::critical
                                                             : spdlog::level::debug,
                "protobuf: {}", message);
  });
}

}  // namespace oteg
