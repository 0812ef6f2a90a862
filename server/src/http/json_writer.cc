// Protobuf's own printer takes several times as long as the rest of a small call.
#include <fmt/compile.h>
#include <fmt/format.h>
#include <google/protobuf/util/time_util.h>

#include <cmath>
#include <set>

#include "http/json.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

void AppendText(std::string_view text, std::string& out) {
  out += '"';
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < ' ') {
      out += fmt::format("\\u{:04x}", static_cast<int>(c));
      continue;
    }
    if (c == '"' || c == '\\') out += '\\';
    out += c;
  }
  out += '"';
}

void AppendNumber(double number, std::string& out) {
  if (std::isnan(number)) return AppendText("NaN", out);
  if (std::isinf(number)) return AppendText(number > 0 ? "Infinity" : "-Infinity", out);
  std::array<char, 32> digits{};
  out.append(digits.data(), fmt::format_to(digits.data(), FMT_COMPILE("{}"), number));
}

// The field's value, or that at a place `at` in its list. These are the types that the API has.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than the message's type.
void AppendValue(const Message& message, const FieldDescriptor* field, int at, std::string& out) {
  const Reflection& fields = *message.GetReflection();
  const auto get = [&](auto one, auto of_many) -> decltype(auto) {
    return field->is_repeated() ? (fields.*of_many)(message, field, at)
                                : (fields.*one)(message, field);
  };
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return AppendJson(field->is_repeated() ? fields.GetRepeatedMessage(message, field, at)
                                             : fields.GetMessage(message, field),
                        out);
    case FieldDescriptor::CPPTYPE_STRING:
      return AppendText(get(&Reflection::GetString, &Reflection::GetRepeatedString), out);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return AppendNumber(get(&Reflection::GetDouble, &Reflection::GetRepeatedDouble), out);
    case FieldDescriptor::CPPTYPE_INT32:
      return AppendNumber(get(&Reflection::GetInt32, &Reflection::GetRepeatedInt32), out);
    case FieldDescriptor::CPPTYPE_INT64:
      return AppendText(
          fmt::format_int(get(&Reflection::GetInt64, &Reflection::GetRepeatedInt64)).c_str(), out);
    case FieldDescriptor::CPPTYPE_UINT64:
      return AppendText(
          fmt::format_int(get(&Reflection::GetUInt64, &Reflection::GetRepeatedUInt64)).c_str(),
          out);
    case FieldDescriptor::CPPTYPE_ENUM:
      return AppendText(get(&Reflection::GetEnum, &Reflection::GetRepeatedEnum)->name(), out);
    default:
      out += get(&Reflection::GetBool, &Reflection::GetRepeatedBool) ? "true" : "false";
  }
}

// Its keys are strings. They are sorted, since a map's own order differs from run to run.
// NOLINTNEXTLINE(misc-no-recursion)
void AppendMap(const Message& message, const FieldDescriptor* field, std::string& out) {
  const Reflection& fields = *message.GetReflection();
  std::set<std::string> pairs;
  for (int at = 0; at < fields.FieldSize(message, field); ++at) {
    const Message& entry = fields.GetRepeatedMessage(message, field, at);
    std::string pair;
    AppendValue(entry, entry.GetDescriptor()->map_key(), 0, pair);
    AppendValue(entry, entry.GetDescriptor()->map_value(), 0, pair += ':');
    pairs.insert(std::move(pair));
  }
  out += fmt::format("{{{}}}", fmt::join(pairs, ","));
}

}  // namespace

// NOLINTNEXTLINE(misc-no-recursion)
void AppendJson(const Message& message, std::string& out) {
  using google::protobuf::Descriptor;
  using google::protobuf::util::TimeUtil;
  const Descriptor& type = *message.GetDescriptor();
  if (type.well_known_type() == Descriptor::WELLKNOWNTYPE_TIMESTAMP)
    return AppendText(TimeUtil::ToString(static_cast<const google::protobuf::Timestamp&>(message)),
                      out);
  if (type.well_known_type() == Descriptor::WELLKNOWNTYPE_DURATION)
    return AppendText(TimeUtil::ToString(static_cast<const google::protobuf::Duration&>(message)),
                      out);
  const Reflection& fields = *message.GetReflection();
  out += '{';
  for (int number = 0; number < type.field_count(); ++number) {
    const FieldDescriptor* field = type.field(number);
    if (field->has_presence() && !fields.HasField(message, field)) continue;
    if (out.back() != '{') out += ',';
    out.append("\"").append(field->json_name()).append("\":");
    if (!field->is_repeated()) {
      AppendValue(message, field, 0, out);
      continue;
    }
    if (field->is_map()) {
      AppendMap(message, field, out);
      continue;
    }
    out += '[';
    for (int at = 0, size = fields.FieldSize(message, field); at < size; ++at) {
      if (at > 0) out += ',';
      AppendValue(message, field, at, out);
    }
    out += ']';
  }
  out += '}';
}

std::string ErrorAsJson(const absl::Status& status) {
  std::string out =
      R"({"error":{"code":")" + absl::StatusCodeToString(status.code()) + R"(","message":)";
  AppendText(Printable(MessageOf(status)), out);
  return out + "}}\n";
}

}  // namespace oteg
