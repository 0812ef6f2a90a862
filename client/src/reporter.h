#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <variant>

#include "oteg/client.h"

namespace oteg {

// Sends reports and events from a thread of its own, in batches, and never makes a caller wait.
class Reporter {
 public:
  struct Entry {
    std::string model;
    std::variant<ListReport, Event> content;  // An event has its request id.
  };

  explicit Reporter(ClientOptions options) : options_(std::move(options)) {}
  // Gives what waits a few seconds to be sent.
  ~Reporter();

  // It is dropped if the queue is full.
  void Post(Entry entry);
  ReportCounts Flush(absl::Duration timeout);

 private:
  void Run();
  // Sends the entries, which are for one model, or as many of them as the server will take.
  template <typename Content>
  void Send(Client& client, const std::string& model, std::span<const Content> contents);

  const ClientOptions options_;
  std::mutex mutex_;  // Guards the rest.
  std::condition_variable changed_;
  std::deque<Entry> queue_;
  size_t queued_items_ = 0;
  ReportCounts counts_;
  bool stopping_ = false;
  std::thread thread_;  // Started by the first Post.
};

}  // namespace oteg
