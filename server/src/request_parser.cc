#include "request_parser.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <array>

#include "oteg/limits.h"

namespace oteg {
namespace {

using google::protobuf::Message;

using WireFormat = google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;

// NOLINTNEXTLINE(misc-no-recursion): no message holds one of its own type.
bool HasRepeatedField(const google::protobuf::Descriptor* type) {
  for (int at = 0; type != nullptr && at < type->field_count(); ++at) {
    if (type->field(at)->is_repeated() || HasRepeatedField(type->field(at)->message_type()))
      return true;
  }
  return false;
}

// Passes over an embedded message, and returns how many of its entries have a length: tags, say.
// The entries within its rules count too.
// NOLINTNEXTLINE(misc-no-recursion)
size_t SkipAndCount(CodedInputStream& in, const google::protobuf::Descriptor& type, bool is_flat) {
  size_t count = 0;
  const CodedInputStream::Limit limit = in.ReadLengthAndPushLimit();
  for (uint32_t tag = in.ReadTag(); tag != 0; tag = in.ReadTag()) {
    const bool has_length =
        WireFormat::GetTagWireType(tag) == WireFormat::WIRETYPE_LENGTH_DELIMITED;
    count += has_length ? 1 : 0;
    const auto* field = has_length && !is_flat
                            ? type.FindFieldByNumber(WireFormat::GetTagFieldNumber(tag))
                            : nullptr;
    if (field != nullptr && HasRepeatedField(field->message_type())) {
      count += SkipAndCount(in, *field->message_type(), false);
    } else if (!WireFormat::SkipField(&in, tag)) {
      break;
    }
  }
  in.PopLimit(limit);
  return count;
}

// Whether none of its fields holds a list within it.
bool IsFlat(const google::protobuf::Descriptor& type) {
  for (int at = 0; at < type.field_count(); ++at) {
    if (HasRepeatedField(type.field(at)->message_type())) return false;
  }
  return true;
}

// An empty entry takes two bytes on the wire and dozens in memory, so count before parsing. Returns
// about the memory that the call takes: as a message, in core's types, in the journal, and its
// reply.
absl::StatusOr<uint64_t> Weigh(std::string_view bytes, const Message& request) {
  constexpr size_t kCopies = 4;
  constexpr size_t kEntryBytes = 480;
  constexpr size_t kInnerEntryBytes = 80;
  uint64_t weight = kCopies * bytes.size();
  // Beside its tags, an event has a cell, a request id, a time, a type, a list's id and a bookmark.
  constexpr size_t kOtherInnerEntries = 6;
  struct Tally {
    std::string_view name = "an unknown field";
    const google::protobuf::Descriptor* with_lists = nullptr;
    bool is_flat = true;
    size_t entries = 0;
    size_t inner_entries = 0;
  };
  std::array<Tally, 32> tallies;  // By field number; entry 0 counts all others.
  for (size_t number = 1; number < tallies.size(); ++number) {
    const auto* field = request.GetDescriptor()->FindFieldByNumber(static_cast<int>(number));
    if (field != nullptr) tallies[number] = {field->name()};
    if (field != nullptr && HasRepeatedField(field->message_type()))
      tallies[number] = {field->name(), field->message_type(), IsFlat(*field->message_type())};
  }
  CodedInputStream in(reinterpret_cast<const uint8_t*>(bytes.data()),
                      static_cast<int>(bytes.size()));
  for (uint32_t tag = in.ReadTag(); tag != 0; tag = in.ReadTag()) {
    const size_t number = WireFormat::GetTagFieldNumber(tag);
    Tally& tally = tallies[number < tallies.size() ? number : 0];
    ++tally.entries;
    if (tally.with_lists != nullptr &&
        WireFormat::GetTagWireType(tag) == WireFormat::WIRETYPE_LENGTH_DELIMITED) {
      tally.inner_entries += SkipAndCount(in, *tally.with_lists, tally.is_flat);
    } else if (!WireFormat::SkipField(&in, tag)) {
      break;
    }
  }
  for (const Tally& tally : tallies) {
    OTEG_RETURN_IF_ERROR(CheckBatchSize(tally.name, tally.entries));
    weight += kEntryBytes * tally.entries + kInnerEntryBytes * tally.inner_entries;
    if (tally.inner_entries <= kMaxTagsInCall + kOtherInnerEntries * tally.entries) continue;
    return Invalid("{} has too many tags or other entries: at most {} fit in one call", tally.name,
                   kMaxTagsInCall);
  }
  return weight;
}

}  // namespace

absl::Status ParseRequest(std::string_view bytes, Message& request, MemoryLease* lease) {
  if (bytes.size() > kSmallRequestBytes) {
    OTEG_ASSIGN_OR_RETURN(const uint64_t weight, Weigh(bytes, request));
    if (lease != nullptr) OTEG_RETURN_IF_ERROR(lease->Resize(weight, "a request of this size"));
  }
  if (request.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return absl::OkStatus();
  return Invalid("the request is not a well-formed {}, with every string in UTF-8",
                 request.GetTypeName());
}

}  // namespace oteg
