// For the tables that are read whole before any of them is sent: those of items, and of users.
#pragma once

#include <string>

#include "files/table.h"
#include "oteg/text.h"

namespace oteg {

// Stops at the first bad row, and names its line.
inline absl::Status ForEachRow(Table& rows, absl::FunctionRef<absl::Status(const Fields&)> take) {
  for (rows.Restart();;) {
    OTEG_ASSIGN_OR_RETURN(const bool present, rows.Next());
    if (!present) return absl::OkStatus();
    absl::Status status = rows.CheckRow();
    if (status.ok()) status = take(rows.fields());
    if (!status.ok()) return Invalid("line {}: {}", rows.line(), MessageOf(status));
  }
}

// Returns read(input, note), with the file's name before each note and any error.
template <typename Result>
absl::StatusOr<Result> UnderName(const std::string& path, const Note& note, const auto& read) {
  OTEG_ASSIGN_OR_RETURN(const std::unique_ptr<Input> input, Input::OpenAll({path}));
  absl::StatusOr<Result> result =
      read(*input, [&](const std::string& text) { note(input->name() + ": " + text); });
  return result.ok() ? std::move(result) : input->Named(result.status());
}

}  // namespace oteg
