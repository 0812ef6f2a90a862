#include "files/event_file.h"

#include <algorithm>
#include <random>

#include "files/ids.h"
#include "files/numbers.h"
#include "files/survey.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr int64_t kBadRowsListed = 20;

}  // namespace

EventFile::EventFile(std::unique_ptr<Input> input, std::string name, FileOptions options, Note note)
    : input_(std::move(input)),
      name_(std::move(name)),
      options_(std::move(options)),
      note_(
          [this, tell = std::move(note)](const std::string& text) { tell(name_ + ": " + text); }) {}

absl::StatusOr<std::unique_ptr<EventFile>> EventFile::Open(const std::string& path,
                                                           const FileOptions& options, Note note) {
  const std::string name = path == "-" ? "standard input" : Printable(path);
  absl::StatusOr<std::unique_ptr<Input>> input = Input::Open(path);
  OTEG_RETURN_IF_ERROR(Prefixed(name + ": ", input.status()));
  auto file = std::make_unique<EventFile>(*std::move(input), name, options, std::move(note));
  OTEG_RETURN_IF_ERROR(file->Named(file->OpenSource()));
  return file;
}

absl::Status EventFile::OpenSource() {
  OTEG_ASSIGN_OR_RETURN(const Contents contents, Examine(*input_));
  const bool is_npy = contents.start.starts_with(kNpyMagic);
  if (is_npy && !((options_.user + options_.item + options_.time + options_.value).empty() &&
                  options_.weights.empty())) {
    return Invalid("a .npy array has no columns to choose: its axes are user, item and slice");
  }
  if (is_npy && options_.value_column == ValueColumn::kIgnored) {
    return Invalid(
        "--clicks: a .npy array has a value in every cell, and no rows to take as clicks");
  }
  OTEG_ASSIGN_OR_RETURN(source_, is_npy ? OpenNpy(*input_, note_)
                                        : OpenTable(*input_, options_, note_, contents.name));
  return absl::OkStatus();
}

absl::Status EventFile::Named(const absl::Status& status) const {
  return Prefixed(name_ + (MessageOf(status).starts_with("line ") ? ", " : ": "), status);
}

std::string EventFile::Locate(int64_t place) const {
  return fmt::format("{}, {} {}: ", name_, source_->traits().place_name, place);
}

absl::Status EventFile::Complete(ModelConfig& config) {
  const auto spool = [this] {
    return SpoolToFind("the shape or the contexts (--shape, --contexts)", *input_, options_, note_);
  };
  return Named(CompleteConfig(*source_, spool, config));
}

absl::StatusOr<EventFile::SliceFrom> EventFile::ChooseSlice(const ModelConfig& config) const {
  const SourceTraits traits = source_->traits();
  if (config.clock && traits.has_time && options_.context.empty()) return SliceFrom::kTime;
  if (traits.has_context)
    return config.contexts.empty() || traits.context_is_index ? SliceFrom::kIndex
                                                              : SliceFrom::kLabel;
  if (*config.d == 1) return SliceFrom::kNothing;
  return Invalid("the model has {} slices, and no column was found for them: choose one with {}",
                 *config.d, config.clock ? "--time" : "--context, or give the model a --clock");
}

absl::Status EventFile::Start(const ModelConfig& config) {
  const absl::StatusOr<SliceFrom> slice_from = ChooseSlice(config);
  OTEG_RETURN_IF_ERROR(Named(slice_from.status()));
  slice_from_ = *slice_from;
  ids_ = config.ids;
  const bool has_time = source_->traits().has_time;
  if (options_.order == PlayOrder::kTime && !has_time && slice_from_ != SliceFrom::kIndex) {
    return Named(Invalid("--order time needs a time column: choose one with --time"));
  }
  std::optional<TimeUse> times;
  const bool for_ranking = config.loss == Loss::kRanking;
  const bool needs_time = slice_from_ == SliceFrom::kTime || options_.order == PlayOrder::kTime;
  if (has_time && (needs_time || for_ranking)) {
    absl::LoadTimeZone(config.clock ? config.clock->time_zone : "UTC", &times.emplace().zone);
    if (slice_from_ == SliceFrom::kTime && *config.d > 1) times->period = config.clock->period;
    times->needed = needs_time;
  }
  if (passes_++ == 0) {
    source_->Describe(slice_from_ == SliceFrom::kIndex || slice_from_ == SliceFrom::kLabel,
                      times.has_value(), for_ranking);
  }
  without_value_ = bad_rows_ = 0;
  OTEG_RETURN_IF_ERROR(Named(source_->Rewind(times, for_ranking)));
  return options_.order == PlayOrder::kFile ? absl::OkStatus() : HoldAll();
}

absl::Status EventFile::FillCell(Cell& cell) const {
  OTEG_RETURN_IF_ERROR(SetId(ids_, "user", row_.user, cell.user));
  OTEG_RETURN_IF_ERROR(SetId(ids_, "item", row_.item, cell.item));
  if (slice_from_ == SliceFrom::kIndex) {
    const std::optional<int64_t> k = ParseInteger(row_.context);
    if (!k)
      return Invalid("slice = {}: must be an integer, as the model has no --contexts",
                     Quoted(row_.context));
    cell.slice = *k;
  } else if (slice_from_ == SliceFrom::kLabel) {
    cell.slice = std::string(row_.context);
  } else {
    cell.slice = slice_from_ == SliceFrom::kTime ? Slice(row_.time) : Slice();
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> EventFile::NextInFile(Event& event) {
  while (true) {
    const absl::StatusOr<bool> present = source_->Next(row_);
    if (!present.ok()) return Named(present.status());
    if (!*present) return false;
    place_ = row_.place;
    if (row_.problem.ok() && !row_.value) {
      ++without_value_;
      continue;
    }
    if (row_.problem.ok()) row_.problem = FillCell(event.cell);
    if (row_.problem.ok()) {
      event.value = row_.value;
      // Shuffled, the rows are not in the order of their times, and would nearly all be late.
      const bool is_timed = row_.has_date && options_.order != PlayOrder::kShuffled;
      event.time = is_timed ? std::optional(row_.time) : std::nullopt;
      event.type = row_.type;
      event.tags.swap(row_.tags);
      return true;
    }
    OTEG_RETURN_IF_ERROR(Reject(row_.problem, place_));
  }
}

absl::Status EventFile::HoldAll() {
  held_.clear();
  played_ = 0;
  const bool by_index = !source_->traits().has_time && slice_from_ == SliceFrom::kIndex;
  for (Event event;;) {
    OTEG_ASSIGN_OR_RETURN(const bool present, NextInFile(event));
    if (!present) break;
    held_.push_back(
        {event, place_,
         by_index ? absl::FromUnixSeconds(std::get<int64_t>(event.cell.slice)) : row_.time});
  }
  if (options_.order == PlayOrder::kTime) {
    std::ranges::stable_sort(held_, {}, &Held::when);
    return absl::OkStatus();
  }
  // Fisher-Yates spelt out, since std::shuffle differs between libraries.
  std::mt19937_64 random(1);  // NOLINT(cert-msc*): the same order every time
  for (size_t left = held_.size(); left > 1; --left)
    std::swap(held_[left - 1], held_[random() % left]);
  return absl::OkStatus();
}

absl::StatusOr<bool> EventFile::Next(Event& event) {
  if (options_.order == PlayOrder::kFile) return NextInFile(event);
  if (played_ == held_.size()) return false;
  Held& held = held_[played_++];
  event = std::move(held.event);
  place_ = held.place;
  return true;
}

absl::StatusOr<bool> EventFile::NextSound(const std::function<absl::Status(const Event&)>& check,
                                          Event& event) {
  while (true) {
    OTEG_ASSIGN_OR_RETURN(const bool present, Next(event));
    const absl::Status sound = present ? check(event) : absl::OkStatus();
    if (sound.ok()) return present;
    OTEG_RETURN_IF_ERROR(Reject(sound, place_));
  }
}

absl::Status EventFile::Reject(const absl::Status& reason, int64_t place) {
  std::string message = MessageOf(reason);
  for (const std::string_view path : {"event.", "cell."}) {
    if (message.starts_with(path)) message.erase(0, path.size());
  }
  if (!options_.skip_bad_rows) {
    return Error(reason.code(), "{}{} (--skip-bad-rows goes on without such rows)", Locate(place),
                 message);
  }
  if (++bad_rows_ <= kBadRowsListed && passes_ == 1) {
    note_(fmt::format("skipping {} {}: {}", source_->traits().place_name, place, message));
  }
  return absl::OkStatus();
}

std::optional<double> EventFile::progress() const {
  if (!held_.empty()) return static_cast<double>(played_) / static_cast<double>(held_.size());
  return input_->progress();
}

}  // namespace oteg
