#include "reporter.h"

#include <map>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr size_t kItemsInBatch = 10'000;
constexpr std::chrono::milliseconds kGatherTime(20);
constexpr std::chrono::milliseconds kRetryPause(200);
constexpr absl::Duration kTimeToClose = absl::Seconds(5);

size_t ItemsIn(const Reporter::Entry& entry) {
  const auto* report = std::get_if<ListReport>(&entry.content);
  return report != nullptr ? std::max<size_t>(1, report->items.size()) : 1;
}

absl::Status SendOnce(Client& client, const std::string& model,
                      std::span<const ListReport> reports) {
  return client.ReportLists(model, reports).status();
}

absl::Status SendOnce(Client& client, const std::string& model, std::span<const Event> events) {
  return client.BatchFeedback(model, events).status();
}

}  // namespace

Reporter::~Reporter() {
  Flush(kTimeToClose);
  std::unique_lock lock(mutex_);
  stopping_ = true;
  changed_.notify_all();
  lock.unlock();
  if (thread_.joinable()) thread_.join();
}

void Reporter::Post(Entry entry) {
  const std::scoped_lock lock(mutex_);
  if (queued_items_ + ItemsIn(entry) > options_.report_queue_size) {
    ++counts_.dropped;
    return;
  }
  queued_items_ += ItemsIn(entry);
  ++counts_.waiting;
  queue_.push_back(std::move(entry));
  if (!thread_.joinable()) thread_ = std::thread(&Reporter::Run, this);
  if (queue_.size() == 1) changed_.notify_all();
}

ReportCounts Reporter::Flush(absl::Duration timeout) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, absl::ToChronoMilliseconds(std::min(timeout, absl::Hours(1'000'000))),
                    [this] { return counts_.waiting == 0; });
  return counts_;
}

template <typename Content>
// NOLINTNEXTLINE(misc-no-recursion)
void Reporter::Send(Client& client, const std::string& model, std::span<const Content> contents) {
  if (contents.empty()) return;
  absl::Status status;
  std::unique_lock lock(mutex_, std::defer_lock);
  while (true) {
    status = SendOnce(client, model, contents);
    lock.lock();
    if (!absl::IsUnavailable(status) && !absl::IsDeadlineExceeded(status) &&
        !absl::IsCancelled(status))
      break;
    if (changed_.wait_for(lock, kRetryPause, [this] { return stopping_; })) return;
    lock.unlock();
  }
  // One bad entry must not take the others with it.
  if (contents.size() > 1 && (absl::IsInvalidArgument(status) || absl::IsAlreadyExists(status) ||
                              absl::IsResourceExhausted(status))) {
    lock.unlock();
    Send(client, model, contents.first(contents.size() / 2));
    return Send(client, model, contents.subspan(contents.size() / 2));
  }
  counts_.waiting -= std::ssize(contents);
  (status.ok() ? counts_.sent : counts_.refused) += std::ssize(contents);
  if (!status.ok()) counts_.last_refusal = status;
  changed_.notify_all();
}

void Reporter::Run() {
  ClientOptions options = options_;
  options.retry_for = absl::ZeroDuration();
  Client client(std::move(options));
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
    if (queued_items_ < kItemsInBatch)
      changed_.wait_for(lock, kGatherTime, [this] { return stopping_; });
    if (stopping_) return;
    std::map<std::string, std::pair<std::vector<ListReport>, std::vector<Event>>> batches;
    for (size_t items = 0; items < kItemsInBatch && !queue_.empty(); queue_.pop_front()) {
      Entry& entry = queue_.front();
      items += ItemsIn(entry);
      queued_items_ -= ItemsIn(entry);
      auto& [reports, events] = batches[entry.model];
      if (auto* report = std::get_if<ListReport>(&entry.content)) {
        reports.push_back(std::move(*report));
      } else {
        events.push_back(std::get<Event>(std::move(entry.content)));
      }
    }
    lock.unlock();
    for (const auto& [model, batch] : batches) {
      Send<ListReport>(client, model, batch.first);
      Send<Event>(client, model, batch.second);
    }
    lock.lock();
  }
}

}  // namespace oteg
