#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "files/held_rows.h"
#include "files/order_watch.h"
#include "oteg/config.h"
#include "oteg/event.h"

namespace oteg {

// A file of observations, or several, as events for one model. Errors and notes name the file, and
// the line where there is one.
class EventFile {
 public:
  static absl::StatusOr<std::unique_ptr<EventFile>> Open(const std::vector<std::string>& paths,
                                                         const FileOptions& options, Note note);
  EventFile(std::unique_ptr<Input> input, FileOptions options, Note note);

  // Fills in what `config` leaves open and the file can settle: the shape and the contexts. This
  // may take a pass over the ids; the values play no part.
  absl::Status Complete(ModelConfig& config);

  // Before the first pass. A file that has grown is sorted in rounds, which end after these numbers
  // of sound rows, so that it starts as it did before.
  void set_rounds(std::vector<int64_t> ends) { round_ends_ = std::move(ends); }
  // Starts a pass, for a model with this resolved config. `heed` is called now and then while the
  // rows are being sorted, and may end that with an error.
  using Heed = std::function<absl::Status(int64_t rows)>;
  absl::Status Start(const ModelConfig& config, const Heed& heed = {});
  // Sets the event's cell, value and request id, and for a ranking model its time, type and tags.
  // False at the end.
  absl::StatusOr<bool> Next(Event& event);
  // The same, with an event that `check` refuses taken as a bad row.
  absl::StatusOr<bool> NextSound(const std::function<absl::Status(const Event&)>& check,
                                 Event& event);
  // From then on, Next gives DEADLINE_EXCEEDED rather than wait for a pipe. It loses nothing.
  void set_deadline(Input::Deadline deadline) { input_->set_deadline(deadline); }
  // Reports that the model refused the event at `place`. OK if that is a bad row to be skipped.
  absl::Status Reject(const absl::Status& reason, int64_t place);

  // Of the last event.
  int64_t place() const { return row_.place; }
  // Its time, if the order of play goes by that or a ranking model is sent it.
  std::optional<absl::Time> when() const;
  // "ratings.csv, line 7: "
  std::string Locate(int64_t place) const;
  // Rows passed over in this pass.
  int64_t without_value() const { return without_value_; }
  int64_t bad_rows() const { return bad_rows_; }
  // Of this pass: never kUsual.
  PlayOrder order() const { return order_; }
  // The rows that were sorted by time, if they were.
  int64_t sorted_rows() const { return order_ == PlayOrder::kTime ? held_->size() : 0; }
  // Why the rows would flatter a score, such as "sorted by item", as far as has been seen.
  std::string_view leak() const { return traits().has_false_clicks ? "not all clicks" : leak_; }
  SourceTraits traits() const { return source_->traits(); }
  const std::string& name() const { return input_->name(); }
  // From 0 to 1; absent for a pipe.
  std::optional<double> progress() const;
  bool can_restart() const { return !input_->is_pipe(); }

 private:
  enum class SliceFrom : uint8_t { kNothing, kIndex, kLabel, kTime };

  absl::Status OpenSource();
  absl::StatusOr<SliceFrom> ChooseSlice(const ModelConfig& config) const;
  absl::Status FillCell(Cell& cell) const;
  absl::StatusOr<bool> NextInFile(Cell& cell);
  absl::Status HoldAll(const Heed& heed);
  void NoteLeak(std::string_view leak, std::string_view remedy);
  void NoteSign();

  std::unique_ptr<Input> input_;
  FileOptions options_;
  Note note_;
  std::unique_ptr<RowSource> source_;

  IdKind ids_ = IdKind::kKey;
  SliceFrom slice_from_ = SliceFrom::kNothing;
  int passes_ = 0;
  Row row_;
  int64_t without_value_ = 0;
  int64_t bad_rows_ = 0;
  bool for_ranking_ = false;
  PlayOrder order_ = PlayOrder::kFile;
  std::vector<int64_t> round_ends_;
  std::optional<HeldRows> held_;
  int64_t bad_rows_not_held_ = 0;
  std::optional<OrderWatch> watch_;
  std::string_view leak_;
};

}  // namespace oteg
