#include "http/json_exchange.h"

#include <absl/strings/str_replace.h>
#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/type_resolver_util.h>

#include "oteg/text.h"
#include "request_parser.h"

namespace oteg {

namespace json = google::protobuf::util;

// Only under this prefix does the parser know Timestamp and Duration. Nothing is fetched from it.
constexpr const char* kTypeHost = "type.googleapis.com";

// By way of the binary form, so that the same limits apply before anything is built.
absl::StatusOr<bool> JsonExchange::Read(google::protobuf::Message& request) {
  static const std::unique_ptr<json::TypeResolver> kResolver(json::NewTypeResolverForDescriptorPool(
      kTypeHost, google::protobuf::DescriptorPool::generated_pool()));
  OTEG_ASSIGN_OR_RETURN(const std::string body, body_());
  if (body.empty()) return true;
  std::string binary;
  const auto parsed = json::JsonToBinaryString(
      kResolver.get(), kTypeHost + ("/" + request.GetTypeName()), body, &binary);
  if (!parsed.ok()) {
    return Invalid("the body is not a {} in JSON: {}", request.GetTypeName(),
                   parsed.message().substr(0, 300).ToString());
  }
  OTEG_RETURN_IF_ERROR(ParseRequest(binary, request));
  return true;
}

absl::Status JsonExchange::Write(const google::protobuf::Message& response) {
  json::JsonPrintOptions options;
  options.always_print_primitive_fields = true;
  const auto printed = json::MessageToJsonString(response, &response_, options);
  response_ += '\n';
  return printed.ok() ? absl::OkStatus() : absl::InternalError(printed.ToString());
}

std::string ErrorAsJson(const absl::Status& status) {
  return fmt::format(
      "{{\"error\":{{\"code\":\"{}\",\"message\":\"{}\"}}}}\n",
      absl::StatusCodeToString(status.code()),
      absl::StrReplaceAll(Printable(MessageOf(status)), {{"\\", "\\\\"}, {"\"", "\\\""}}));
}

}  // namespace oteg
