#pragma once

#include <iconv.h>

#include <optional>
#include <string>
#include <string_view>

#include "files/input.h"

namespace oteg {

// One pass over an Input as UTF-8, with no byte-order mark.
//
// The encoding is the one given, else the one that a mark or the zeros of UTF-16 show. Otherwise
// the first text beyond ASCII settles it: UTF-8 if it is that, else a guess at the code page.
class TextStream {
 public:
  TextStream(Input& input, std::string encoding) : bytes_(input), encoding_(std::move(encoding)) {}
  TextStream(const TextStream&) = delete;
  TextStream& operator=(const TextStream&) = delete;
  ~TextStream();

  // Appends some text. False at the end.
  absl::StatusOr<bool> AppendTo(std::string& text);

  // Empty while all has been ASCII.
  const std::string& encoding() const { return encoding_; }
  bool guessed() const { return guessed_; }

 private:
  absl::Status Identify(bool at_end);
  absl::Status Convert(std::string& text, bool at_end);

  ByteStream bytes_;
  std::string encoding_;
  bool guessed_ = false;
  bool started_ = false;
  std::string pending_;  // Read, and not yet converted.
  std::optional<iconv_t> converter_;
};

}  // namespace oteg
