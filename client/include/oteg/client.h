#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "oteg/registry.h"

namespace oteg {

class Connection;
class Reporter;

struct ClientOptions {
  // HOST:PORT of one server, or of several replicas to fail over between.
  std::vector<std::string> servers = {"127.0.0.1:50051"};
  std::string api_key;

  // TLS is on if `tls` is, or if any of the PEM texts is given.
  bool tls = false;
  std::string tls_ca;  // The system's authorities if empty.
  std::string tls_certificate;
  std::string tls_key;

  // The deadline of one attempt. Streams have none.
  absl::Duration timeout = absl::Seconds(60);
  // How long a call keeps trying after its first failure, while no server is available.
  absl::Duration retry_for = absl::Seconds(10);
  // The events, and items in reports, that may wait to be sent in the background.
  size_t report_queue_size = 200'000;
};

// What has become of the reports and events that were given to Client::Report.
struct ReportCounts {
  int64_t sent = 0;
  int64_t waiting = 0;
  int64_t dropped = 0;  // The queue was full.
  int64_t refused = 0;
  absl::Status last_refusal;
};

// An answer, and the state of the model that gave it.
template <typename Value>
struct Answer {
  Value value;
  int64_t step = 0;
  uint64_t revision = 0;
};

enum class TensorKind : uint8_t { kPredictions, kEmbedding };

// The keys at each position of an exported tensor; empty where position i is index i.
struct TensorLabels {
  std::vector<std::string> users;
  std::vector<std::string> items;
};

// Calls an oteg server. Thread-safe. Errors carry the server's code and message.
//
// Reads, feedback, reports, changes to items, users and placements, and forgetting are retried
// while the server is unavailable. Events with no request id are given one first, so a retry is
// never learnt twice. Other changes are sent at most once.
class Client {
 public:
  // Takes the next piece of a download, and the size of the whole.
  using Sink = absl::FunctionRef<absl::Status(std::string_view bytes, uint64_t total_bytes)>;
  // Gives the next piece of an upload; empty at its end.
  using Source = absl::FunctionRef<absl::StatusOr<std::string>()>;
  // Gives the next batch; empty at the end.
  using BatchSource = absl::FunctionRef<absl::StatusOr<std::vector<Event>>()>;

  // Connects at the first call.
  explicit Client(ClientOptions options = {});
  Client(Client&&) noexcept;
  Client& operator=(Client&&) noexcept;
  ~Client();

  // With `min_revision`, such as one that feedback returned, a replica first catches up with it.
  absl::StatusOr<Answer<Prediction>> Predict(const std::string& model, const Cell& cell,
                                             uint64_t min_revision = 0);
  absl::StatusOr<Answer<std::vector<Prediction>>> BatchPredict(const std::string& model,
                                                               std::span<const Cell> cells,
                                                               uint64_t min_revision = 0);
  // With an interval that is to hold the share `coverage` of later values; none if that is zero.
  absl::StatusOr<Answer<Prediction>> PredictWithin(const std::string& model, const Cell& cell,
                                                   double coverage, uint64_t min_revision = 0);
  absl::StatusOr<Answer<std::vector<Prediction>>> BatchPredictWithin(const std::string& model,
                                                                     std::span<const Cell> cells,
                                                                     double coverage,
                                                                     uint64_t min_revision = 0);
  absl::StatusOr<Answer<Recommendation>> Recommend(const std::string& model,
                                                   const RecommendQuery& query,
                                                   uint64_t min_revision = 0);
  absl::StatusOr<Answer<Similars>> SimilarItems(const std::string& model, const SimilarQuery& query,
                                                uint64_t min_revision = 0);
  // Passes `sink` a list like `query`, which has no user, for each user who has all of `user_tags`.
  absl::Status BulkRecommend(const std::string& model, const RecommendQuery& query,
                             const std::vector<std::string>& user_tags,
                             absl::FunctionRef<absl::Status(const UserList&)> sink);
  absl::StatusOr<Page<ScoredUser>> RecommendUsers(const std::string& model,
                                                  const AudienceQuery& query,
                                                  uint64_t min_revision = 0);

  absl::StatusOr<Answer<FeedbackResult>> Feedback(const std::string& model, const Event& event);
  absl::StatusOr<FeedbackReply> BatchFeedback(const std::string& model,
                                              std::span<const Event> events);
  // Sends batches in order, each while the one before is being learnt, and passes on each reply.
  // Both functions run on the calling thread. After an error, exactly the batches whose replies
  // were passed on have been learnt, unless the error is that the server could not be reached.
  absl::Status StreamFeedback(const std::string& model, BatchSource next_batch,
                              absl::FunctionRef<void(const FeedbackReply&)> on_reply);
  absl::StatusOr<Answer<SenderProgress>> GetProgress(
      const std::string& model, const std::string& bookmark,
      const std::vector<std::string>& request_ids = {});

  absl::StatusOr<ReportReply> ReportLists(const std::string& model,
                                          std::span<const ListReport> reports);
  // These two return at once. A thread sends what they are given, and keeps trying while no server
  // is available. Nothing is durable until it has been sent. For example:
  //   client.Report("shop", ReportOf(list, "ann"));
  void Report(const std::string& model, ListReport report);
  void Report(const std::string& model, Event event);
  // Waits until nothing is left to send. The destructor does so for five seconds.
  ReportCounts Flush(absl::Duration timeout = absl::InfiniteDuration());
  absl::StatusOr<Results> GetResults(const std::string& model, const ResultsQuery& query = {});

  absl::StatusOr<std::vector<PlacementRules>> ListPlacements(const std::string& model,
                                                             uint64_t min_revision = 0);
  // These seven return the revision.
  absl::StatusOr<uint64_t> SetPlacements(const std::string& model, const PlacementChanges& changes);
  absl::StatusOr<uint64_t> MergeUsers(const std::string& model, const Id& visitor,
                                      const Id& account);
  // With no items, all of them.
  absl::StatusOr<uint64_t> ClearDislikes(const std::string& model, const Id& user,
                                         const std::vector<Id>& items = {});
  absl::StatusOr<uint64_t> EditItems(const std::string& model, std::span<const ItemEdit> edits);
  absl::StatusOr<uint64_t> SetUsers(const std::string& model, std::span<const User> users);
  absl::StatusOr<uint64_t> SetItems(const std::string& model, std::span<const Item> items,
                                    ItemFields fields = {});
  absl::StatusOr<uint64_t> ForgetItem(const std::string& model, const Id& item);
  absl::StatusOr<Item> GetItem(const std::string& model, const Id& item, uint64_t min_revision = 0);
  absl::StatusOr<Page<Item>> ListItems(const std::string& model, const TagFilter& filter = {},
                                       const PageQuery& page = {}, uint64_t min_revision = 0);
  absl::StatusOr<UserDetails> GetUser(const std::string& model, const Id& user,
                                      const PageQuery& page = {}, uint64_t min_revision = 0);
  absl::StatusOr<UserExport> ExportUser(const std::string& model, const Id& user,
                                        const PageQuery& page = {}, uint64_t min_revision = 0);
  absl::StatusOr<Page<User>> ListUsers(const std::string& model, const PageQuery& page = {},
                                       uint64_t min_revision = 0);

  absl::Status SetAlias(const std::string& alias, const std::string& model);
  absl::Status DeleteAlias(const std::string& alias);
  absl::StatusOr<Aliases> ListAliases();
  absl::StatusOr<Split> SetArms(const std::string& alias, const std::vector<Arm>& arms);
  absl::StatusOr<Splits> ListSplits();

  absl::StatusOr<ModelInfo> CreateModel(const std::string& model, const ModelConfig& config);
  absl::StatusOr<ModelInfo> GetModel(const std::string& model);
  absl::StatusOr<std::vector<ModelInfo>> ListModels();
  absl::Status DeleteModel(const std::string& model);
  // Returns the revision.
  absl::StatusOr<uint64_t> ForgetUser(const std::string& model, const Id& user, bool purge = false);

  absl::StatusOr<SnapshotInfo> CreateSnapshot(const std::string& model);
  absl::Status DeleteSnapshot(const std::string& model, const std::string& snapshot);
  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(const std::string& model);
  absl::StatusOr<ModelInfo> RestoreSnapshot(const std::string& model, const std::string& snapshot);

  // An empty `snapshot` means the live model.
  absl::Status ExportModel(const std::string& model, const std::string& snapshot, Sink sink);
  absl::StatusOr<ModelInfo> ImportModel(const std::string& model, bool replace, Source source);
  // `sink` receives a NumPy .npy file.
  absl::StatusOr<TensorLabels> ExportTensor(const std::string& model, const std::string& snapshot,
                                            TensorKind kind, Sink sink);

  // OK if the standard health service says SERVING.
  absl::Status CheckHealth();

 private:
  std::unique_ptr<Reporter> reporter_;
  std::unique_ptr<Connection> connection_;
};

}  // namespace oteg
