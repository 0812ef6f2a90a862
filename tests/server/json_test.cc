// Our JSON against protobuf's own, on every field of every message.
#include "http/json.h"

#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/message_differencer.h>

#include "inflate.h"
#include "method.h"
#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Reflection;

// Sets each field with the chance `share`. Of a oneof, the last that is set stays.
// NOLINTNEXTLINE(misc-no-recursion)
void FillAtRandom(Message& message, Random& random, double share) {
  const Descriptor& type = *message.GetDescriptor();
  const Reflection& fields = *message.GetReflection();
  if (type.well_known_type() != Descriptor::WELLKNOWNTYPE_UNSPECIFIED) {
    fields.SetInt64(&message, type.field(0), random.Below(4'000'000'000));
    fields.SetInt32(&message, type.field(1),
                    static_cast<int32_t>(random.Below(2) * random.Below(999'999'999)));
    return;
  }
  const auto any_of = [&](const auto& choices) {
    return choices.at(random.Below(std::ssize(choices)));
  };
  for (int number = 0; number < type.field_count(); ++number) {
    const FieldDescriptor* field = type.field(number);
    const auto put = [&](auto set, auto add, auto value) {
      field->is_repeated() ? (fields.*add)(&message, field, value)
                           : (fields.*set)(&message, field, value);
    };
    for (int count = field->is_repeated() ? 2 : 1; count > 0 && random.Uniform() < share; --count) {
      if (field->is_map()) {
        Message& entry = *fields.AddMessage(&message, field);
        FillAtRandom(entry, random, 1);
        entry.GetReflection()->SetString(&entry, entry.GetDescriptor()->map_key(),
                                         count == 1 ? "zoë \"" : "12");
        continue;
      }
      switch (field->cpp_type()) {
        case FieldDescriptor::CPPTYPE_MESSAGE:
          FillAtRandom(field->is_repeated() ? *fields.AddMessage(&message, field)
                                            : *fields.MutableMessage(&message, field),
                       random, share);
          break;
        case FieldDescriptor::CPPTYPE_STRING:
          ASSERT_EQ(field->type(), FieldDescriptor::TYPE_STRING) << field->full_name();
          field->is_repeated()
              ? fields.AddString(&message, field, "007")
              : fields.SetString(&message, field,
                                 any_of(std::array{"", "zoë \"\\/<\n\t\x01😀", "12"}));
          break;
        case FieldDescriptor::CPPTYPE_DOUBLE:
          put(&Reflection::SetDouble, &Reflection::AddDouble,
              any_of(std::array<double, 6>{0, 3, random.Normal(), 1e-300, 1e22, -INFINITY}));
          break;
        case FieldDescriptor::CPPTYPE_INT64:
          put(&Reflection::SetInt64, &Reflection::AddInt64,
              any_of(std::array<int64_t, 4>{0, 7, INT64_MAX, INT64_MIN}));
          break;
        case FieldDescriptor::CPPTYPE_UINT64:
          put(&Reflection::SetUInt64, &Reflection::AddUInt64,
              any_of(std::array<uint64_t, 2>{0, UINT64_MAX}));
          break;
        case FieldDescriptor::CPPTYPE_INT32:
          put(&Reflection::SetInt32, &Reflection::AddInt32, any_of(std::array{0, -5, INT32_MAX}));
          break;
        case FieldDescriptor::CPPTYPE_ENUM:
          put(&Reflection::SetEnum, &Reflection::AddEnum,
              field->enum_type()->value(
                  static_cast<int>(random.Below(field->enum_type()->value_count()))));
          break;
        default:
          ASSERT_EQ(field->cpp_type(), FieldDescriptor::CPPTYPE_BOOL) << field->full_name();
          put(&Reflection::SetBool, &Reflection::AddBool, random.Below(2) == 1);
      }
    }
  }
}

void ExpectBothWays(const Message& prototype, Random& random, double share) {
  namespace util = google::protobuf::util;
  const auto fresh = [&] { return std::unique_ptr<Message>(prototype.New()); };
  const std::unique_ptr<Message> sent = fresh();
  FillAtRandom(*sent, random, share);
  std::string ours;
  AppendJson(*sent, ours);
  const std::unique_ptr<Message> theirs = fresh();
  ASSERT_TRUE(util::JsonStringToMessage(ours, theirs.get()).ok()) << ours;
  EXPECT_TRUE(util::MessageDifferencer::Equals(*sent, *theirs)) << ours;

  util::JsonPrintOptions options;
  options.preserve_proto_field_names = random.Below(2) == 1;
  std::string printed;
  ASSERT_TRUE(util::MessageToJsonString(*sent, &printed, options).ok());
  for (const std::string& json : {ours, printed}) {
    const std::unique_ptr<Message> read = fresh();
    Must(ParseJson(json, *read, nullptr));
    EXPECT_TRUE(util::MessageDifferencer::Equals(*sent, *read)) << json;
  }
}

TEST(Json, EveryFieldOfEveryMessageGoesBothWays) {
  Random random(1);
  for (const std::vector<Method>& methods :
       {PredictionMethods(), CatalogMethods(), ModelMethods()}) {
    for (const Method& method : methods) {
      SCOPED_TRACE(method.name);
      for (int round = 0; round < 60; ++round) {
        for (const Message* prototype : {method.request, method.response})
          ExpectBothWays(*prototype, random, round % 3 == 0 ? 1 : 0.4);
      }
    }
  }
}

TEST(Json, WhatProtobufRefusesIsRefused) {
  const std::unique_ptr<Message> request(PredictionMethods()[0].request->New());
  for (const char* json : {R"({"cell": {"i": 1, "user": "ann"}})", R"({"minRevision": 1.5})",
                           R"({"minRevision": "9223372036854775808"})", R"({"coverage": true})",
                           R"({"model": ["m"]} x)", R"([])", R"({"cell": {"usr": "a"}})"}) {
    request->Clear();
    EXPECT_TRUE(Fails(ParseJson(json, *request, nullptr), Code::kInvalidArgument, "in JSON"))
        << json;
  }
  request->Clear();
  EXPECT_TRUE(Fails(ParseJson(R"({"cell": {"user": 7}})", *request, nullptr),
                    Code::kInvalidArgument, "put a numeric id in quotes"));
}

TEST(Compression, NoRequestCanBeTakenForIt) {
  EXPECT_TRUE(LooksCompressed("\x78\x9c"));
  for (const auto& methods :
       {PredictionMethods(), CatalogMethods(), ModelMethods(), TransferMethods()}) {
    for (const Method& method : methods)
      EXPECT_EQ(method.request->GetDescriptor()->FindFieldByNumber(0x78 >> 3), nullptr);
  }
}

}  // namespace
}  // namespace oteg
