// Reads bytes as a file of events.
#pragma once

#include <fmt/ranges.h>
#include <zlib.h>

#include <fstream>

#include "files/event_file.h"
#include "support/checks.h"

namespace oteg {

using Rows = std::vector<std::string>;

struct Reading {
  Rows rows;  // "user|item|slice|value"
  std::string notes;
  int64_t without_value;
  int64_t bad_rows;
};

inline std::string TextOfSlice(const Slice& slice) {
  if (const auto* k = std::get_if<int64_t>(&slice)) return std::to_string(*k);
  if (const auto* label = std::get_if<std::string>(&slice)) return *label;
  const auto* time = std::get_if<absl::Time>(&slice);
  return time != nullptr ? absl::FormatTime("%Y-%m-%d %H:%M", *time, absl::UTCTimeZone()) : "";
}

inline std::string ScratchPath() {
  return fmt::format("{}oteg-{}.csv", testing::TempDir(), getpid());
}

inline absl::StatusOr<Reading> Read(const std::string& bytes, const FileOptions& options = {},
                                    ModelConfig config = {}) {
  std::ofstream(ScratchPath(), std::ios::binary) << bytes;
  Reading reading{};
  auto opened = EventFile::Open({ScratchPath()}, options,
                                [&](const std::string& note) { reading.notes += note + "\n"; });
  std::remove(ScratchPath().c_str());
  OTEG_ASSIGN_OR_RETURN(const auto file, std::move(opened));
  OTEG_RETURN_IF_ERROR(file->Complete(config));
  OTEG_ASSIGN_OR_RETURN(config, Resolve(config));
  OTEG_RETURN_IF_ERROR(file->Start(config));
  for (Event event;;) {
    OTEG_ASSIGN_OR_RETURN(const bool present, file->Next(event));
    if (!present) break;
    reading.rows.push_back(fmt::format("{}|{}|{}|{}", TextOf(event.cell.user),
                                       TextOf(event.cell.item), TextOfSlice(event.cell.slice),
                                       *event.value));
  }
  reading.without_value = file->without_value();
  reading.bad_rows = file->bad_rows();
  return reading;
}

inline std::string Gzip(const std::string& bytes) {
  gzFile file = gzopen(ScratchPath().c_str(), "wb");
  gzwrite(file, bytes.data(), bytes.size());
  gzclose(file);
  return (std::ostringstream() << std::ifstream(ScratchPath()).rdbuf()).str();
}

inline const ModelConfig kWeekly = {.d = 7, .clock = Clock{absl::Hours(168)}};

}  // namespace oteg
