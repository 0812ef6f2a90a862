#pragma once

#include <functional>
#include <string>

#include "method.h"

namespace oteg {

// A unary call in protobuf's JSON mapping.
class JsonExchange final : public Exchange {
 public:
  // The body is fetched only if the call gets as far as reading it. An empty one is "{}".
  explicit JsonExchange(std::function<absl::StatusOr<std::string>()> body)
      : body_(std::move(body)) {}

  absl::StatusOr<bool> Read(google::protobuf::Message& request) override;
  absl::Status Write(const google::protobuf::Message& response) override;
  absl::Status CheckCaller() override { return absl::OkStatus(); }

  const std::string& response() const { return response_; }

 private:
  std::function<absl::StatusOr<std::string>()> body_;
  std::string response_;
};

// {"error": {"code": "NOT_FOUND", "message": "..."}}, as the oteg command prints it.
std::string ErrorAsJson(const absl::Status& status);

}  // namespace oteg
