#pragma once

#include "files/table.h"

namespace oteg {

// What the times of a pass are for.
struct TimeUse {
  absl::TimeZone zone;  // Of dates that name none.
  // Of the clock that they are to be put on. Without one, only their order counts.
  std::optional<absl::Duration> period;
  bool needed = true;  // Otherwise they are only passed on, and a row does without a bad one.
};

// The times of a table, in one column or several. A value is judged beside the others: a 0 among
// Unix times is no time, though a column may well start with one.
class TimeColumn {
 public:
  // The references outlive it. It fails, naming a flag, if the sample does not show how to read it.
  static absl::StatusOr<TimeColumn> Of(const TableLayout& layout, std::vector<size_t> columns,
                                       const FileOptions& options, const TimeUse& use);

  void set_order(DateOrder order) { format_.order = order; }
  bool needs_order() const {
    return format_.order == DateOrder::kUnknown && format_.pattern.empty();
  }

  // Why the column, though it may give an order, gives no dates. OK if it does.
  const absl::Status& calendar() const { return calendar_; }

  // As in RowSource.
  double backward_share() const { return backward_share_; }

  // FAILED_PRECONDITION as for ParseTime.
  absl::StatusOr<absl::Time> Read(const Fields& fields);

 private:
  TimeColumn(const TableLayout& layout, std::vector<size_t> columns)
      : layout_(&layout), columns_(std::move(columns)) {}

  std::string_view Join(const Fields& fields);
  absl::Status Settle(const TimeUse& use);
  absl::Status CheckLikely(std::string_view text, absl::Time time) const;

  const TableLayout* layout_;
  std::vector<size_t> columns_;
  TimeFormat format_;
  bool has_unix_seconds_ = false;  // Wherever it has ten digits.
  bool is_modern_ = false;         // Most of the sample's are.
  double backward_share_ = 0;
  absl::Status calendar_;
  std::string joined_;
};

}  // namespace oteg
