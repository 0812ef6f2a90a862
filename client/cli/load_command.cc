#include <charconv>
#include <chrono>
#include <deque>

#include "cli/commands.h"
#include "cli/scorecard.h"
#include "cli/settings.h"
#include "cli/terminal.h"
#include "oteg/event_checker.h"

namespace oteg {
namespace {

// A model's readers wait while it learns a batch, so batches are sized to take about this long.
constexpr std::chrono::milliseconds kBatchTime(50);
constexpr size_t kSmallestBatch = 64;
constexpr size_t kLargestBatch = 8192;

// Sends a file to a model. Rows are checked here first, so that a bad one is reported by its line.
class Loader {
 public:
  Loader(EventFile& file, const ModelConfig& config) : file_(file), config_(config) {}

  // Reads the whole file and sends nothing.
  absl::Status Check() {
    OTEG_RETURN_IF_ERROR(file_.Start(config_));
    ProgressBar progress("checking", "rows");
    Event event;
    for (int64_t rows = 1;; ++rows) {
      const absl::StatusOr<bool> present = NextSound(event);
      if (!present.value_or(false)) return present.status();
      if (rows % kLargestBatch == 0) progress.Update(rows, file_.progress());
    }
  }

  absl::Status Send(Client& client, const std::string& model) {
    OTEG_RETURN_IF_ERROR(file_.Start(config_));
    ProgressBar progress("loading", "events");
    const absl::Status status = client.StreamFeedback(
        model, [&] { return NextBatch(); },
        [&](const FeedbackReply& reply) {
          Score(reply);
          progress.Update(scorecard_.events(), file_.progress());
        });
    if (status.ok()) return scorecard_.CheckNotEmpty(file_);
    const bool in_doubt = absl::IsUnavailable(status) && !sent_.empty();
    return Error(status.code(), "{}; the first {} events were learnt{}", Located(MessageOf(status)),
                 scorecard_.events(),
                 in_doubt ? fmt::format(", and up to {} more may have been", sent_.size()) : "");
  }

  const Scorecard& scorecard() const { return scorecard_; }
  int64_t step() const { return step_; }

 private:
  struct Sent {
    double value;
    int64_t place;
  };

  absl::StatusOr<bool> NextSound(Event& event) {
    while (true) {
      OTEG_ASSIGN_OR_RETURN(const bool present, file_.Next(event));
      if (!present) return false;
      const absl::Status sound = checker_.Check(event);
      if (sound.ok()) return true;
      OTEG_RETURN_IF_ERROR(file_.Reject(sound, file_.place()));
    }
  }

  // Every row before a bad one is sent before the error is.
  absl::StatusOr<std::vector<Event>> NextBatch() {
    std::vector<Event> batch;
    for (Event event; batch.size() < batch_size_ && more_.value_or(false);) {
      more_ = NextSound(event);
      if (!more_.value_or(false)) break;
      sent_.push_back({*event.value, file_.place()});
      batch.push_back(event);
    }
    if (batch.empty()) OTEG_RETURN_IF_ERROR(more_.status());
    return batch;
  }

  void Score(const FeedbackReply& reply) {
    for (const FeedbackResult& result : reply.results) {
      scorecard_.Add(result.prediction, sent_.front().value);
      sent_.pop_front();
      step_ = result.step;
    }
    const auto now = std::chrono::steady_clock::now();
    const bool quick = now - std::exchange(last_reply_, now) < kBatchTime;
    batch_size_ = std::clamp(quick ? batch_size_ * 5 / 4 : batch_size_ * 3 / 4, kSmallestBatch,
                             kLargestBatch);
  }

  // The server names an event by its position in the batch; the user knows it by its line.
  std::string Located(const std::string& message) const {
    constexpr std::string_view kStart = "events[";
    size_t position = 0;
    if (!message.starts_with(kStart)) return message;
    std::from_chars(message.data() + kStart.size(), message.data() + message.size(), position);
    return position < sent_.size()
               ? file_.Locate(sent_[position].place) + message.substr(message.find('.') + 1)
               : message;
  }

  EventFile& file_;
  const ModelConfig& config_;
  const EventChecker checker_{config_};
  absl::StatusOr<bool> more_ = true;
  size_t batch_size_ = kSmallestBatch;
  std::deque<Sent> sent_;  // And not yet answered.
  std::chrono::steady_clock::time_point last_reply_ = std::chrono::steady_clock::now();
  Scorecard scorecard_{config_.loss};
  int64_t step_ = 0;
};

}  // namespace

absl::Status RunLoad(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(ModelConfig config, ConfigOf(arguments.model_flags));
  if (!arguments.create && ConfigAsJson(config) != "{}") {
    return Invalid("model flags need --create: a model that exists keeps its config");
  }
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  if (!arguments.create) {
    OTEG_ASSIGN_OR_RETURN(config, FetchConfig(client, arguments.model));
  }
  OTEG_ASSIGN_OR_RETURN(const FileOptions options, FileOptionsFor(arguments.file, config.loss));
  OTEG_ASSIGN_OR_RETURN(const auto file, EventFile::Open(arguments.path, options, Tell));
  if (arguments.create) {
    OTEG_RETURN_IF_ERROR(file->Complete(config));
    OTEG_ASSIGN_OR_RETURN(config, Resolve(config));
  }

  Loader loader(*file, config);
  if (file->can_restart()) {
    const absl::Status checked = loader.Check();
    if (!checked.ok()) return Error(checked.code(), "{}; nothing was sent", MessageOf(checked));
  }
  if (arguments.create) OTEG_RETURN_IF_ERROR(client.CreateModel(arguments.model, config).status());
  OTEG_RETURN_IF_ERROR(loader.Send(client, arguments.model));
  Json json = loader.scorecard().ToJson(*file);
  json["step"] = loader.step();
  std::string text = fmt::format("model        {}, now at step {}\n{}", arguments.model,
                                 loader.step(), loader.scorecard().ToText(*file));
  // The load has succeeded, whether or not its quality can be fetched.
  const ModelInfo info = config.loss == Loss::kRanking
                             ? client.GetModel(arguments.model).value_or(ModelInfo())
                             : ModelInfo();
  if (const auto& recent = info.statistics.recent_ranking) {
    json["recent_ranking"] = JsonOf(*recent);
    text += "\ntop 10       " + Summary(*recent);
  }
  return Report(arguments, json, text);
}

}  // namespace oteg
