#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "files/joined_text.h"
#include "files/table_layout.h"

namespace oteg {

// Tells the user how the file is being read.
using Note = std::function<void(const std::string&)>;

// The rows of a text file in any of its formats, as fields. It can be read more than once.
class Table {
 public:
  using Detector = absl::StatusOr<TableLayout> (*)(std::string_view, bool, const FileOptions&);

  // The first three arguments outlive the result. `name` is that of the file's contents.
  static absl::StatusOr<std::unique_ptr<Table>> Open(Input& input, const FileOptions& options,
                                                     const Note& note, const std::string& name,
                                                     Detector detect);
  Table(Input& input, const FileOptions& options, const Note& note, TableLayout layout)
      : input_(input), options_(options), note_(note), layout_(std::move(layout)) {}

  const TableLayout& layout() const { return layout_; }
  // Their text is learnt as it is read, so a guess at the encoding must not garble it.
  void set_key_columns(std::vector<size_t> columns) { key_columns_ = std::move(columns); }

  // Starts a pass.
  void Restart();
  // False at the end. See Records::Next.
  absl::StatusOr<bool> Next();
  int64_t line() const { return records_->line(); }
  // If this is OK, the row has a field for every column.
  absl::Status CheckRow() const;
  const Fields& fields() const { return records_->fields(); }

  // Each part is a role, such as "user", and the columns that have it.
  using Roles = std::vector<std::pair<std::string, std::vector<size_t>>>;
  // Notes "user = userId, ...; not used: ...", and then a value from each. `remark` follows the
  // roles.
  void Describe(const Roles& roles, std::string_view remark) const;

 private:
  absl::Status CheckEncoding();
  // Whether the record is the header again. An error if it is that of another table.
  absl::StatusOr<bool> IsHeader() const;

  Input& input_;
  const FileOptions& options_;
  const Note& note_;
  const TableLayout layout_;
  std::vector<size_t> key_columns_;
  bool told_of_encoding_ = false;
  std::optional<JoinedText> text_;
  std::unique_ptr<Records> records_;
};

}  // namespace oteg
