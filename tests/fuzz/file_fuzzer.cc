// The files that `oteg load` and `oteg item load` read. Their size chooses the flags.
#include <sys/mman.h>
#include <unistd.h>

#include "files/event_file.h"
#include "files/item_file.h"
#include "oteg/status.h"

namespace oteg {
namespace {

absl::Status Read(const std::string& path, size_t choice) {
  FileOptions options = {.order = static_cast<PlayOrder>(choice / 2 % 4), .skip_bad_rows = true};
  if (choice % 5 == 0) options.value_column = ValueColumn::kOptional;
  if (choice % 7 == 0) options.weights = {{"view", 1}, {"*", 2}};
  if (choice % 11 == 0) options.encoding = "utf-8,windows-1252";
  if (choice % 13 == 0) options.time_format = "YYYYMMDDHH";
  ModelConfig config = {.engine = EngineKind::kFactored};
  if (choice % 2 == 0) config = {.d = 7, .clock = Clock{absl::Hours(168)}};
  if (choice % 5 == 0) config.loss = Loss::kRanking;
  OTEG_ASSIGN_OR_RETURN(const auto file,
                        EventFile::Open({path}, options, [](const std::string&) {}));
  OTEG_RETURN_IF_ERROR(file->Complete(config));
  OTEG_ASSIGN_OR_RETURN(config, Resolve(config));
  OTEG_RETURN_IF_ERROR(file->Start(config));
  for (Event event; file->Next(event).value_or(false);) {
  }
  return absl::OkStatus();
}

}  // namespace
}  // namespace oteg

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const int file = memfd_create("fuzz", 0);
  if (write(file, data, size) == static_cast<ssize_t>(size)) {
    const std::string path = fmt::format("/proc/self/fd/{}", file);
    oteg::Read(path, size).IgnoreError();
    oteg::ReadItemFile(path, {}, {.ids = oteg::IdKind::kKey}, [](const std::string&) {
    }).IgnoreError();
  }
  close(file);
  return 0;
}
