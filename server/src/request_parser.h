#pragma once

#include <google/protobuf/message.h>

#include <string_view>

#include "absl/status/status.h"

namespace oteg {

// Parses protobuf's binary form. A list that is over the batch limit is refused before it is built.
absl::Status ParseRequest(std::string_view bytes, google::protobuf::Message& request);

}  // namespace oteg
