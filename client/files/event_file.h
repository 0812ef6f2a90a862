#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "files/row_source.h"
#include "oteg/config.h"
#include "oteg/event.h"

namespace oteg {

// A file of observations, as events for one model. It streams, except in an order other than the
// file's. Errors and notes name the file, and the line where there is one.
class EventFile {
 public:
  static absl::StatusOr<std::unique_ptr<EventFile>> Open(const std::string& path,
                                                         const FileOptions& options, Note note);
  EventFile(std::unique_ptr<Input> input, std::string name, FileOptions options, Note note);

  // Fills in what `config` leaves open and the file can settle: the shape and the contexts. This
  // may take a pass over the ids; the values play no part.
  absl::Status Complete(ModelConfig& config);

  // Starts a pass, for a model with this resolved config.
  absl::Status Start(const ModelConfig& config);
  // Sets the event's cell and value, and for a ranking model its time, type and tags. False at the
  // end.
  absl::StatusOr<bool> Next(Event& event);
  // The same, with an event that `check` refuses taken as a bad row.
  absl::StatusOr<bool> NextSound(const std::function<absl::Status(const Event&)>& check,
                                 Event& event);
  // From then on, Next gives DEADLINE_EXCEEDED rather than wait for a pipe. It loses nothing.
  void set_deadline(Input::Deadline deadline) { input_->set_deadline(deadline); }
  // Reports that the model refused the event at `place`. OK if that is a bad row to be skipped.
  absl::Status Reject(const absl::Status& reason, int64_t place);

  // Of the last event.
  int64_t place() const { return place_; }
  // "ratings.csv, line 7: "
  std::string Locate(int64_t place) const;
  // Rows passed over in this pass.
  int64_t without_value() const { return without_value_; }
  int64_t bad_rows() const { return bad_rows_; }
  // From 0 to 1; absent for a pipe.
  std::optional<double> progress() const;
  bool can_restart() const { return !input_->is_pipe(); }

 private:
  enum class SliceFrom : uint8_t { kNothing, kIndex, kLabel, kTime };

  // An event held for another order.
  struct Held {
    Event event;
    int64_t place;
    absl::Time when;
  };

  absl::Status OpenSource();
  absl::StatusOr<SliceFrom> ChooseSlice(const ModelConfig& config) const;
  absl::Status FillCell(Cell& cell) const;
  absl::StatusOr<bool> NextInFile(Event& event);
  absl::Status HoldAll();
  absl::Status Named(const absl::Status& status) const;

  std::unique_ptr<Input> input_;
  std::string name_;
  FileOptions options_;
  Note note_;
  std::unique_ptr<RowSource> source_;

  IdKind ids_ = IdKind::kKey;
  SliceFrom slice_from_ = SliceFrom::kNothing;
  int passes_ = 0;
  Row row_;
  int64_t place_ = 0;
  int64_t without_value_ = 0;
  int64_t bad_rows_ = 0;
  std::vector<Held> held_;
  size_t played_ = 0;
};

}  // namespace oteg
