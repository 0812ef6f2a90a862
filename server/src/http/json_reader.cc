// Protobuf's own parser takes several times as long as the rest of a small call. So the plainest
// JSON is read here, and it gets all else: it alone decides what is an error.
#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/time_util.h>
#include <google/protobuf/util/type_resolver_util.h>
#include <simdjson.h>

#include "absl/strings/numbers.h"
#include "http/json.h"
#include "oteg/status.h"
#include "request_parser.h"

namespace oteg {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using simdjson::dom::element;

// Only under this prefix does the parser know Timestamp and Duration. Nothing is fetched from it.
constexpr const char* kTypeHost = "type.googleapis.com";

// These return false, with `message` half filled, at anything that is not plain.
bool ReadObject(element json, Message& message);

bool ReadInteger(element json, int64_t& number) {
  if (json.get(number) == simdjson::SUCCESS) return true;
  std::string_view text;
  return json.get(text) == simdjson::SUCCESS &&
         text.find_first_not_of("0123456789") == std::string_view::npos &&
         absl::SimpleAtoi({text.data(), text.size()}, &number);
}

bool ReadTime(element json, google::protobuf::Timestamp& time) {
  using google::protobuf::util::TimeUtil;
  std::string_view text;
  return json.get(text) == simdjson::SUCCESS && TimeUtil::FromString(std::string(text), &time) &&
         time.seconds() >= 0 && time.seconds() <= TimeUtil::kTimestampMaxSeconds;
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than the message's type.
bool ReadValue(element json, const FieldDescriptor& field, Message& message) {
  const google::protobuf::Reflection& fields = *message.GetReflection();
  if (field.message_type() == google::protobuf::Timestamp::descriptor()) {
    return !field.is_repeated() && ReadTime(json, static_cast<google::protobuf::Timestamp&>(
                                                      *fields.MutableMessage(&message, &field)));
  }
  if (field.type() == FieldDescriptor::TYPE_MESSAGE) {
    return field.message_type()->well_known_type() ==
               google::protobuf::Descriptor::WELLKNOWNTYPE_UNSPECIFIED &&
           ReadObject(json, field.is_repeated() ? *fields.AddMessage(&message, &field)
                                                : *fields.MutableMessage(&message, &field));
  }
  if (std::string_view text; field.type() == FieldDescriptor::TYPE_STRING) {
    if (json.get(text) != simdjson::SUCCESS) return false;
    field.is_repeated() ? fields.AddString(&message, &field, std::string(text))
                        : fields.SetString(&message, &field, std::string(text));
    return true;
  }
  if (field.is_repeated()) return false;
  int64_t integer = 0;
  if (field.type() == FieldDescriptor::TYPE_INT64 && ReadInteger(json, integer)) {
    fields.SetInt64(&message, &field, integer);
  } else if (field.type() == FieldDescriptor::TYPE_INT32 && ReadInteger(json, integer) &&
             std::in_range<int32_t>(integer)) {
    fields.SetInt32(&message, &field, static_cast<int32_t>(integer));
  } else if (field.type() == FieldDescriptor::TYPE_DOUBLE && json.is_number()) {
    fields.SetDouble(&message, &field, json.get_double().value_unsafe());
  } else if (field.type() == FieldDescriptor::TYPE_BOOL && json.is_bool()) {
    fields.SetBool(&message, &field, json.get_bool().value_unsafe());
  } else {
    return false;
  }
  return true;
}

const FieldDescriptor* FieldNamed(const google::protobuf::Descriptor& type, std::string_view name) {
  for (int at = 0; at < type.field_count(); ++at) {
    if (type.field(at)->json_name() == name || type.field(at)->name() == name)
      return type.field(at);
  }
  return nullptr;
}

// NOLINTNEXTLINE(misc-no-recursion)
bool ReadObject(element json, Message& message) {
  simdjson::dom::object object;
  if (json.get(object) != simdjson::SUCCESS) return false;
  for (const auto [name, value] : object) {
    const FieldDescriptor* field = FieldNamed(*message.GetDescriptor(), name);
    if (field == nullptr || field->is_map()) return false;
    const auto* choice = field->containing_oneof();
    if (choice != nullptr && message.GetReflection()->HasOneof(message, choice)) return false;
    if (!field->is_repeated()) {
      if (!ReadValue(value, *field, message)) return false;
      continue;
    }
    simdjson::dom::array list;
    if (value.get(list) != simdjson::SUCCESS) return false;
    for (const element each : list) {
      if (!ReadValue(each, *field, message)) return false;
    }
  }
  return true;
}

bool ReadPlain(std::string_view body, Message& request) {
  thread_local simdjson::dom::parser parser;
  element json;
  return parser.parse(body.data(), body.size()).get(json) == simdjson::SUCCESS &&
         ReadObject(json, request);
}

}  // namespace

// Otherwise by way of the binary form, so that the same limits apply before anything is built.
absl::Status ParseJson(std::string_view body, Message& request, MemoryLease* lease) {
  namespace json = google::protobuf::util;
  if (body.empty() || (body.size() <= kSmallRequestBytes && ReadPlain(body, request)))
    return absl::OkStatus();
  static const std::unique_ptr<json::TypeResolver> kResolver(json::NewTypeResolverForDescriptorPool(
      kTypeHost, google::protobuf::DescriptorPool::generated_pool()));
  std::string binary;
  const auto parsed =
      json::JsonToBinaryString(kResolver.get(), kTypeHost + ("/" + request.GetTypeName()),
                               {body.data(), body.size()}, &binary);
  if (parsed.ok()) return ParseRequest(binary, request, lease);
  const std::string problem = parsed.message().substr(0, 300).ToString();
  const auto hint = [&](std::string_view type, std::string_view text) {
    return problem.find(type) != std::string::npos ? text : "";
  };
  return Invalid("the body is not a {} in JSON: {}{}{}{}", request.GetTypeName(), problem,
                 hint("for type TYPE_STRING",
                      "; a key is a string, so put a numeric id in quotes, or on a model "
                      "with integer indices set i or j"),
                 hint("protobuf.Timestamp", "; write a time as \"2030-01-02T03:04:05Z\""),
                 hint("protobuf.Duration", "; write a duration in seconds, as \"3600s\""));
}

}  // namespace oteg
