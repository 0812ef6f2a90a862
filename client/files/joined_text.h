#pragma once

#include <algorithm>
#include <optional>

#include "files/text_stream.h"
#include "oteg/status.h"

namespace oteg {

// One pass over the text of all of an Input's parts. Each has its own packing and encoding.
class JoinedText {
 public:
  JoinedText(Input& input, std::string encoding) : input_(input), encoding_(std::move(encoding)) {}

  // Appends some text. False at the end.
  absl::StatusOr<bool> AppendTo(std::string& text) {
    if (!stream_) OTEG_RETURN_IF_ERROR(Open(0));
    const size_t start = text.size();
    absl::StatusOr<bool> more = stream_->AppendTo(text);
    if (!more.ok() || input_.part() + 1 == input_.parts()) return more;
    if (!*more && !at_line_start_) text += '\n';
    const std::string_view added = std::string_view(text).substr(start);
    line_ += std::ranges::count(added, '\n');
    if (!added.empty()) at_line_start_ = added.back() == '\n';
    if (!*more) OTEG_RETURN_IF_ERROR(Open(input_.part() + 1));
    return true;
  }

  // Of the part that is being read.
  const TextStream& stream() const { return *stream_; }

 private:
  absl::Status Open(size_t part) {
    stream_.emplace(input_, encoding_);
    return input_.OpenPart(part, line_);
  }

  Input& input_;
  std::string encoding_;
  std::optional<TextStream> stream_;
  int64_t line_ = 1;
  bool at_line_start_ = true;
};

}  // namespace oteg
