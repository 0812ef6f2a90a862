#include "request_parser.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <array>

#include "oteg/limits.h"

namespace oteg {
namespace {

using google::protobuf::Message;

// An empty entry takes two bytes on the wire and dozens in memory, so count before parsing.
absl::Status CheckEntryCounts(std::string_view bytes, const Message& request) {
  using WireFormat = google::protobuf::internal::WireFormatLite;
  if (bytes.size() <= 2 * kMaxBatchSize) return absl::OkStatus();
  constexpr int kCountedFields = 16;
  std::array<size_t, kCountedFields> counts{};  // By field number; entry 0 counts all others.
  google::protobuf::io::CodedInputStream in(reinterpret_cast<const uint8_t*>(bytes.data()),
                                            static_cast<int>(bytes.size()));
  for (uint32_t tag = in.ReadTag(); tag != 0 && WireFormat::SkipField(&in, tag);
       tag = in.ReadTag()) {
    const int number = WireFormat::GetTagFieldNumber(tag);
    ++counts[number < kCountedFields ? number : 0];
  }
  for (int number = 0; number < kCountedFields; ++number) {
    if (counts[number] <= kMaxBatchSize) continue;
    const auto* field = request.GetDescriptor()->FindFieldByNumber(number);
    return CheckBatchSize(field != nullptr ? field->name() : "an unknown field", counts[number]);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ParseRequest(std::string_view bytes, Message& request) {
  OTEG_RETURN_IF_ERROR(CheckEntryCounts(bytes, request));
  if (request.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return absl::OkStatus();
  return Invalid("the request is not a well-formed {}, with every string in UTF-8",
                 request.GetTypeName());
}

}  // namespace oteg
