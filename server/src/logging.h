#pragma once

#include <string>

namespace oteg {

// Sends spdlog's, gRPC's and protobuf's messages to standard error, one a line, as text or as
// JSON objects. `level` is one of spdlog's names.
void SetUpLogging(const std::string& level, bool json);

}  // namespace oteg
