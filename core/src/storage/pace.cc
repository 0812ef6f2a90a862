#include "storage/pace.h"

#include <thread>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr uint64_t kStepBytes = 1 << 17;
// The file gets a third of the time, unless the disk is slow enough already.
constexpr int kStepsInRest = 2;
constexpr std::chrono::nanoseconds kLongestRest = std::chrono::milliseconds(2);
// Someone may be waiting for the file.
constexpr std::chrono::seconds kMostRestInAll(20);

}  // namespace

absl::Status Pace::Append(PendingFile& file, std::string_view bytes) {
  if (!journal_in_use_) return file.Append(bytes);
  for (size_t at = 0; at < bytes.size(); at += kStepBytes) {
    OTEG_RETURN_IF_ERROR(file.Append(bytes.substr(at, kStepBytes)));
    if (file.size() < step_end_ + kStepBytes) continue;
    if (rested_ < kMostRestInAll && journal_in_use_()) {
      OTEG_RETURN_IF_ERROR(file.Sync());
      const auto rest = std::min(kLongestRest, kStepsInRest * (Steady::now() - step_start_));
      std::this_thread::sleep_for(rest);
      rested_ += rest;
    }
    step_end_ = file.size();
    step_start_ = Steady::now();
  }
  return absl::OkStatus();
}

}  // namespace oteg
