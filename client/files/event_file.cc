#include "files/event_file.h"

#include <algorithm>

#include "files/ids.h"
#include "files/numbers.h"
#include "files/survey.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr int64_t kBadRowsListed = 20;
constexpr int64_t kRowsBetweenHeeds = 8192;
// A ranking model's rows show a sort at once, so a feed need not end before it is told of.
constexpr int64_t kRowsWatched = 20'000;
constexpr double kMostBackwardShare = 0.25;

}  // namespace

EventFile::EventFile(std::unique_ptr<Input> input, FileOptions options, Note note)
    : input_(std::move(input)),
      options_(std::move(options)),
      note_([this, tell = std::move(note)](const std::string& text) {
        tell(name() + ": " + text);
      }) {}

absl::StatusOr<std::unique_ptr<EventFile>> EventFile::Open(const std::vector<std::string>& paths,
                                                           const FileOptions& options, Note note) {
  OTEG_ASSIGN_OR_RETURN(std::unique_ptr<Input> input, Input::OpenAll(paths));
  auto file = std::make_unique<EventFile>(std::move(input), options, std::move(note));
  OTEG_RETURN_IF_ERROR(file->input_->Named(file->OpenSource()));
  return file;
}

absl::Status EventFile::OpenSource() {
  OTEG_ASSIGN_OR_RETURN(const Contents contents, Examine(*input_));
  const bool is_npy = contents.start.starts_with(kNpyMagic);
  if (is_npy && input_->parts() > 1) return Invalid("a .npy array cannot be one of several files");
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

std::string EventFile::Locate(int64_t place) const {
  return input_->Locate(source_->traits().place_name, place) + ": ";
}

absl::Status EventFile::Complete(ModelConfig& config) {
  const auto spool = [this] {
    return SpoolToFind("the shape or the contexts (--shape, --contexts)", *input_, options_, note_);
  };
  return input_->Named(CompleteConfig(*source_, spool, config));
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

absl::Status EventFile::Start(const ModelConfig& config, const Heed& heed) {
  if (held_) {
    ++passes_;
    bad_rows_ = bad_rows_not_held_;
    return held_->Rewind();
  }
  const absl::StatusOr<SliceFrom> slice_from = ChooseSlice(config);
  OTEG_RETURN_IF_ERROR(input_->Named(slice_from.status()));
  slice_from_ = *slice_from;
  ids_ = config.ids;
  const bool has_time = source_->traits().has_time;
  if (options_.order == PlayOrder::kTime && !has_time && slice_from_ != SliceFrom::kIndex) {
    return input_->Named(Invalid("--order time needs a time column: choose one with --time"));
  }
  std::optional<TimeUse> times;
  for_ranking_ = config.loss == Loss::kRanking;
  const bool needs_time = slice_from_ == SliceFrom::kTime || options_.order == PlayOrder::kTime;
  if (has_time && (needs_time || for_ranking_)) {
    absl::LoadTimeZone(config.clock ? config.clock->time_zone : "UTC", &times.emplace().zone);
    if (slice_from_ == SliceFrom::kTime && *config.d > 1) times->period = config.clock->period;
    times->needed = needs_time;
  }
  if (passes_++ == 0) {
    source_->Describe(slice_from_ == SliceFrom::kIndex || slice_from_ == SliceFrom::kLabel,
                      times.has_value(), for_ranking_);
  }
  without_value_ = bad_rows_ = 0;
  OTEG_RETURN_IF_ERROR(input_->Named(source_->Rewind(times, for_ranking_)));
  order_ = options_.order;
  if (order_ == PlayOrder::kUsual) {
    const bool is_live = options_.may_be_live && input_->is_pipe();
    const bool sorts = for_ranking_ && traits().has_dates && !is_live && !options_.as_format_2;
    order_ = sorts ? PlayOrder::kTime : PlayOrder::kFile;
  }
  if (order_ != PlayOrder::kFile) {
    OTEG_RETURN_IF_ERROR(HoldAll(heed));
    if (for_ranking_ && order_ == PlayOrder::kTime && traits().has_dates) watch_.emplace(true);
    return absl::OkStatus();
  }
  if (passes_ > 1) return absl::OkStatus();
  if (source_->BackwardShare() > kMostBackwardShare) {
    NoteLeak("not in time order", "--order time plays them as they happened");
  } else if (!for_ranking_ || !traits().has_dates) {
    watch_.emplace(for_ranking_);
  }
  return absl::OkStatus();
}

void EventFile::NoteLeak(std::string_view leak, std::string_view remedy) {
  leak_ = leak;
  if (options_.order != PlayOrder::kUsual) return;
  note_(
      fmt::format("warning: the rows are {}, which misleads a model and flatters its scores; {}{}",
                  leak, remedy, held_ ? "" : ", and --order file keeps them so"));
}

void EventFile::NoteSign() {
  if (const std::string_view sign = watch_->Sign(); !sign.empty()) {
    NoteLeak(sign, held_
                       ? "if they are the lines of orders, --basket-window 10m makes each a basket"
                   : traits().has_time ? "--order time plays them as they happened"
                                       : "export them with their times, or give --order shuffled");
  }
  watch_.reset();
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

absl::StatusOr<bool> EventFile::NextInFile(Cell& cell) {
  while (true) {
    const absl::StatusOr<bool> present = source_->Next(row_);
    if (!present.ok()) return input_->Named(present.status());
    if (watch_ && (!*present || (for_ranking_ && watch_->rows() == kRowsWatched))) NoteSign();
    if (!*present) return false;
    if (row_.problem.ok() && !row_.value) {
      ++without_value_;
      continue;
    }
    if (row_.problem.ok()) row_.problem = FillCell(cell);
    if (row_.problem.ok()) {
      if (watch_) watch_->See(row_);
      return true;
    }
    OTEG_RETURN_IF_ERROR(Reject(row_.problem, row_.place));
  }
}

absl::Status EventFile::HoldAll(const Heed& heed) {
  using Order = HeldRows::Order;
  const bool by_index = !traits().has_time && slice_from_ == SliceFrom::kIndex;
  const bool has_baskets = for_ranking_ && !by_index && !options_.as_format_2;
  const Order by_time = has_baskets ? Order::kBaskets : Order::kTime;
  held_.emplace(order_ == PlayOrder::kShuffled ? Order::kShuffled : by_time);
  const bool all_have_times = options_.order == PlayOrder::kTime || slice_from_ == SliceFrom::kTime;
  std::optional<absl::Time> last;
  for (Cell cell;;) {
    OTEG_ASSIGN_OR_RETURN(const bool present, NextInFile(cell));
    if (!present) break;
    if (options_.basket_window > absl::ZeroDuration() && (row_.has_date || last)) {
      if (row_.has_date)
        last =
            absl::UnixEpoch() + absl::Floor(row_.time - absl::UnixEpoch(), options_.basket_window);
      row_.time = *last;
      row_.has_date = true;
    }
    std::optional<absl::Time> when;
    if (all_have_times || row_.has_date) when = row_.time;
    if (by_index) when = absl::FromUnixSeconds(std::get<int64_t>(cell.slice));
    const int64_t rows = held_->size();
    const int64_t round = std::ranges::upper_bound(round_ends_, rows) - round_ends_.begin();
    OTEG_RETURN_IF_ERROR(input_->Named(held_->Add(row_, when, round)));
    if (heed && rows % kRowsBetweenHeeds == 0) OTEG_RETURN_IF_ERROR(heed(rows));
  }
  bad_rows_not_held_ = bad_rows_;
  return input_->Named(held_->Rewind());
}

absl::StatusOr<bool> EventFile::Next(Event& event) {
  absl::StatusOr<bool> present = held_ ? held_->Next(row_) : NextInFile(event.cell);
  if (held_ && watch_) present.value_or(false) ? watch_->SeeTimed(row_) : NoteSign();
  if (!present.value_or(false)) return present;
  if (held_) OTEG_RETURN_IF_ERROR(FillCell(event.cell));
  event.value = row_.value;
  event.request_id = row_.request_id;
  // Shuffled, the rows are not in the order of their times, and would nearly all be late.
  const bool is_timed = row_.has_date && order_ != PlayOrder::kShuffled;
  event.time = is_timed ? std::optional(row_.time) : std::nullopt;
  event.type = row_.type;
  event.tags.swap(row_.tags);
  return true;
}

absl::StatusOr<bool> EventFile::NextSound(const std::function<absl::Status(const Event&)>& check,
                                          Event& event) {
  while (true) {
    OTEG_ASSIGN_OR_RETURN(const bool present, Next(event));
    const absl::Status sound = present ? check(event) : absl::OkStatus();
    if (sound.ok()) return present;
    OTEG_RETURN_IF_ERROR(Reject(sound, row_.place));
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
    note_(input_->parts() > 1
              ? fmt::format("skipping {}{}", Locate(place), message)
              : fmt::format("skipping {} {}: {}", traits().place_name, place, message));
  }
  return absl::OkStatus();
}

std::optional<absl::Time> EventFile::when() const {
  const bool is_timed =
      order_ != PlayOrder::kShuffled &&
      (row_.has_date || (options_.order == PlayOrder::kTime && traits().has_time));
  return is_timed ? std::optional(row_.time) : std::nullopt;
}

std::optional<double> EventFile::progress() const {
  return held_ && !held_->is_adding() ? held_->progress() : input_->progress();
}

}  // namespace oteg
