// Each takes the pieces of a container, and gives those of what it holds.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace oteg {

inline constexpr size_t kPieceBytes = 1 << 16;

// Gives bytes that are valid until the next call, and none at the end.
using Pieces = std::function<absl::StatusOr<std::string_view>()>;
// Is told of bytes as they are unpacked, and may object.
using Meter = std::function<absl::Status(size_t)>;

// It can go on after an error of its source. (libarchive's cannot, and checks no checksum.)
Pieces Gunzip(Pieces source, Meter meter);

// zstd, bzip2 or xz.
Pieces Decompress(Pieces source, Meter meter);

// A hidden file, a README or a licence.
bool IsAside(std::string_view path);

// The one file in a zip or tar archive, whose name it puts in `name`. Another file is an error, at
// the end. Folders, and files that are aside, do not count.
Pieces Extract(Pieces source, Meter meter, std::string& name);

}  // namespace oteg
