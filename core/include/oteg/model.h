#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "oteg/cancellation.h"
#include "oteg/catalog.h"
#include "oteg/config.h"
#include "oteg/event.h"
#include "oteg/machine.h"
#include "oteg/results.h"
#include "oteg/row_sink.h"
#include "oteg/statistics.h"
#include "oteg/tensor.h"

namespace oteg {

class Decoder;
class Encoder;

// Which id each row and column of an exported tensor stands for; missing for an unused one. An
// axis is left empty if position i is index i.
struct AxisLabels {
  std::vector<Id> users;
  std::vector<Id> items;
};

// An exported tensor's size, and about the memory that it takes to write it row by row.
struct TensorLayout {
  size_t rows = 0;
  size_t columns = 0;
  size_t depth = 0;
  uint64_t work_bytes = 0;
};

// About the most memory that a change would take.
struct MemoryEstimate {
  uint64_t bytes = 0;
  bool adds_ids = false;  // More users, items or tags than forgotten ones have left room for.
};
using Growth = MemoryEstimate;  // Its older name.

// One learner, in memory. Its state is a function of its config and its ordered changes alone.
//
// Const methods change nothing and may run concurrently; the others need exclusive access. A
// call that returns an error changes nothing, unless it says otherwise; a change that throws
// std::bad_alloc leaves a model that can only be destroyed. Registry adds names, locking and
// durability.
class Model {
 public:
  static constexpr uint64_t kNoMemoryLimit = UINT64_MAX;

  // RESOURCE_EXHAUSTED, before anything is allocated, if the empty model needs more than
  // `memory_limit` bytes or more than the machine has.
  static absl::StatusOr<Model> Create(const ModelConfig& config,
                                      uint64_t memory_limit = kNoMemoryLimit);
  // About what Create would take.
  static absl::StatusOr<uint64_t> BytesToCreate(const ModelConfig& config);

  Model(Model&&) noexcept;
  Model& operator=(Model&&) noexcept;
  ~Model();

  absl::StatusOr<Prediction> Predict(const Cell& cell) const;
  absl::StatusOr<std::vector<Prediction>> Predict(std::span<const Cell> cells,
                                                  const Cancellation& cancellation = {}) const;
  // With an interval that is to hold this share of later values, such as 0.9; none if that is zero.
  // For a value model on learning rule 2, unless its loss is custom.
  absl::StatusOr<Prediction> PredictWithin(const Cell& cell, double coverage) const;
  absl::StatusOr<std::vector<Prediction>> PredictWithin(
      std::span<const Cell> cells, double coverage, const Cancellation& cancellation = {}) const;
  // With no placement, values are exactly those that Predict gives. A page ends early rather than
  // pass kMaxReplyBytes.
  absl::StatusOr<Recommendation> Recommend(const RecommendQuery& query,
                                           const Cancellation& cancellation = {}) const;
  // For a ranking model, or the factored engine.
  absl::StatusOr<Similars> SimilarItems(const SimilarQuery& query) const {
    return SimilarItems(query, {});
  }
  absl::StatusOr<Similars> SimilarItems(const SimilarQuery& query,
                                        const Cancellation& cancellation) const;
  // Scores the users of one short page, which may have none. Registry::RecommendUsers picks the
  // best of all. Those who dislike the item are left out.
  absl::StatusOr<Page<ScoredUser>> ScoreUsers(const AudienceQuery& query,
                                              const std::string& page_token = "") const;

  // All or nothing.
  absl::Status SetPlacements(const PlacementChanges& changes);
  // Fails as SetPlacements would.
  absl::StatusOr<MemoryEstimate> CheckPlacements(const PlacementChanges& changes) const;
  // In order of name.
  std::vector<PlacementRules> ListPlacements() const;

  // Predicts, then learns. A batch is learnt in order, all or nothing.
  absl::StatusOr<FeedbackResult> Learn(const Event& event);
  absl::StatusOr<std::vector<FeedbackResult>> Learn(std::span<const Event> events);

  absl::StatusOr<SenderProgress> GetProgress(const std::string& bookmark,
                                             std::span<const std::string> request_ids) const;

  // What Learn(events) would do. Fails as it would.
  struct PreparedBatch {
    bool changes_model = false;              // False if every event is a duplicate.
    bool adds_ids = false;                   // More of them than forgotten ones have left room for.
    std::vector<FeedbackResult> duplicates;  // Learn's answer, if it would change nothing.
    struct Work;
    std::shared_ptr<const Work> work;  // Opaque: the checks and look-ups already made.
    uint64_t added_bytes = 0;          // About the most memory that it would take.
  };
  using Preview = PreparedBatch;  // Its older name.
  // Also replaces each slice with its index, so the events no longer depend on time-zone rules.
  absl::StatusOr<PreparedBatch> Prepare(std::span<Event> events) const;
  // Learn(events), but quicker if the model has not changed since `prepared` was prepared from
  // them. The events themselves must not have changed. `between` is called between events, and
  // during a pass over all users. It may let const calls in, other than Save. An error from it ends
  // the batch with only some of it learnt.
  absl::StatusOr<std::vector<FeedbackResult>> Learn(std::span<const Event> events,
                                                    const PreparedBatch& prepared,
                                                    const Cancellation& between = {});

  // Counts and learns from lists that were shown, in order, all or nothing. Returns for each
  // whether it had already been reported. A ranking model adds a new user. `between` is as for
  // Learn.
  absl::StatusOr<std::vector<bool>> ReportLists(std::span<const ListReport> reports,
                                                const Cancellation& between = {});
  // Fails as ReportLists would. Nothing if it would change nothing.
  absl::StatusOr<std::optional<MemoryEstimate>> CheckReports(
      std::span<const ListReport> reports) const;
  // Of the lists that this model made.
  absl::StatusOr<std::vector<PlacementResults>> GetResults(const ResultsQuery& query = {}) const;

  // Whether feedback, a report or SetUsers has named `user` since it was last forgotten.
  absl::StatusOr<bool> Knows(const Id& user) const;
  // Removes the user's id and parameters. What the user taught other parameters stays.
  absl::Status ForgetUser(const Id& user);

  // Replaces each user's tags, in order, all or nothing. A new user is added. A value model checks
  // them, and keeps nothing. `between` is as for Learn.
  absl::Status SetUsers(std::span<const User> users, const Cancellation& between = {});
  // Fails as SetUsers would.
  absl::StatusOr<MemoryEstimate> CheckUsers(std::span<const User> users) const;
  // NOT_FOUND for a user that the model does not know.
  absl::StatusOr<UserDetails> GetUser(const Id& user, const PageQuery& page = {}) const;
  absl::StatusOr<UserExport> ExportUser(const Id& user, const PageQuery& page = {}) const;
  absl::StatusOr<Page<User>> ListUsers(const PageQuery& page = {}) const;
  // Those who have all of these tags. A page may be short, or empty, before the last.
  absl::StatusOr<Page<UserAt>> FindUsers(const std::vector<std::string>& tags,
                                         const PageQuery& page = {}) const;
  // For a ranking model: gives `account` all that `visitor` has done, and forgets `visitor`.
  // Nothing is learnt again. An unknown visitor is no error, so a repeat changes nothing.
  absl::Status MergeUsers(const Id& visitor, const Id& account);
  // Fails as MergeUsers would. Nothing if it would change nothing.
  absl::StatusOr<std::optional<MemoryEstimate>> CheckMerge(const Id& visitor,
                                                           const Id& account) const;
  // For a ranking model: lifts the user's dislikes of these items, or of all if there are none.
  absl::Status ClearDislikes(const Id& user, const std::vector<Id>& items);
  // Fails as ClearDislikes would, and says whether the user has any.
  absl::StatusOr<bool> CheckClearDislikes(const Id& user, const std::vector<Id>& items) const;

  // Adds or changes items, in order, all or nothing. `between` is as for Learn.
  absl::Status SetItems(std::span<const Item> items, ItemFields fields = {},
                        const Cancellation& between = {});
  // Fails as SetItems would.
  absl::StatusOr<MemoryEstimate> CheckItems(std::span<const Item> items,
                                            ItemFields fields = {}) const;
  // The same two, for changes to single tags, labels and numbers.
  absl::Status EditItems(std::span<const ItemEdit> edits, const Cancellation& between = {});
  absl::StatusOr<MemoryEstimate> CheckEdits(std::span<const ItemEdit> edits) const;
  // NOT_FOUND unless SetItems or feedback has named the item since it was last forgotten.
  absl::StatusOr<Item> GetItem(const Id& item) const;
  // Hidden and expired ones too.
  absl::StatusOr<Page<Item>> ListItems(const TagFilter& filter = {},
                                       const PageQuery& page = {}) const;
  // Removes the item's id, tags and parameters, and takes it out of every history. To a ranking
  // model, a later impression does not bring it back. `between` is as for Learn.
  absl::Status ForgetItem(const Id& item, const Cancellation& between = {});

  // These refuse, with RESOURCE_EXHAUSTED, a result larger than kMaxExportBytes.
  // Predict for every cell: users x items x d, in the order of Labels().
  absl::StatusOr<RealTensor> PredictAll() const;
  // The tensor term's PSD embedding in the Fourier domain: 2p x 2p x d, p = users + items.
  absl::StatusOr<ComplexTensor> Embedding() const;
  AxisLabels Labels() const;
  // The same two, a row at a time.
  absl::StatusOr<TensorLayout> LayoutOfPredictions() const;
  absl::StatusOr<TensorLayout> LayoutOfEmbedding() const;
  absl::Status WritePredictions(RowSink<double> sink, const Cancellation& cancellation = {}) const;
  absl::Status WriteEmbedding(RowSink<Complex> sink, const Cancellation& cancellation = {}) const;

  const ModelConfig& config() const;  // Resolved.
  int64_t step() const;               // Events learnt.
  int64_t MemoryBytes() const;
  Statistics GetStatistics() const;

  // A hash of what is exact in the state: the step, the ids of users and items by slot, and the
  // request ids with their steps. It takes time in proportion to those.
  uint64_t Digest() const;
  // The body of a snapshot; see oteg/snapshot.h for whole files.
  void Save(Encoder& out) const;
  static absl::StatusOr<Model> Load(Decoder& in, uint64_t memory_limit);

 private:
  friend struct ModelInternals;
  struct State;
  explicit Model(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace oteg
