// All that the journal knows of the NATS client library.
#pragma once

#include <nats/nats.h>

#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "nats/nats_options.h"

namespace oteg {

// The largest message sent; half of what NATS takes by default, as it may come back in base64.
inline constexpr size_t kMaxMessageBytes = 512 << 10;

template <typename T>
using NatsPointer = std::unique_ptr<T, void (*)(T*)>;

// A connection and its subscriptions, which last as long as it does. Up to 3.6, the library's
// reader uses a subscription that another thread may be destroying (nats.c, issue 637), and
// corrupts the heap.
class NatsLink {
 public:
  explicit NatsLink(natsConnection* connection) : connection_(connection, natsConnection_Destroy) {}
  NatsLink(const NatsLink&) = delete;
  NatsLink& operator=(const NatsLink&) = delete;
  ~NatsLink() { natsConnection_Close(connection_.get()); }

  natsConnection* connection() const { return connection_.get(); }

  struct Inbox {
    natsSubscription* subscription;
    std::string subject;
  };
  // One that is new or has been given back, for one thread. It listens on its subject, with
  // `suffix`.
  absl::StatusOr<Inbox> TakeInbox(const char* suffix);
  void GiveBack(Inbox inbox);

 private:
  NatsPointer<natsConnection> connection_;
  std::mutex mutex_;  // Guards the rest.
  std::vector<NatsPointer<natsSubscription>> subscriptions_;
  std::vector<Inbox> idle_;
};

// A stream's messages in order, from some sequence number on, over a connection of their own. It
// may fall silent for good, as when its server dies.
class Subscription {
 public:
  Subscription(std::unique_ptr<NatsLink> link, natsSubscription* subscription)
      : link_(std::move(link)), subscription_(subscription) {}

  struct Message {
    uint64_t sequence;
    uint64_t pending;  // Messages after it.
    std::string bytes;
  };
  std::optional<Message> Next(std::chrono::milliseconds timeout);
  bool is_closed() const { return natsConnection_IsClosed(link_->connection()); }

 private:
  std::unique_ptr<NatsLink> link_;
  natsSubscription* subscription_;
};

// A connection that reconnects for ever. Thread-safe. A call takes two seconds at most, and is
// UNAVAILABLE if it may be worth trying again.
class JetStream {
 public:
  static absl::StatusOr<std::unique_ptr<JetStream>> Connect(const NatsOptions& options);
  explicit JetStream(NatsOptions options) : options_(std::move(options)) {}

  // Whether NATS has turned this replica's credentials away, and not taken them since.
  bool refused() const { return refused_; }

  // With `last_only`, each subject holds just its last message.
  absl::Status EnsureStream(const std::string& stream, const std::string& subjects, int copies,
                            bool last_only);

  // Returns the sequence number once a quorum has it. After a failure it may be stored even so.
  absl::StatusOr<uint64_t> Publish(const std::string& subject, std::string_view bytes);
  // The same for several at once, which are stored in order.
  std::vector<absl::StatusOr<uint64_t>> PublishAll(const std::string& subject,
                                                   std::span<const std::string> messages);
  // NOT_FOUND if there is none.
  absl::StatusOr<std::string> LastMessage(const std::string& stream, const std::string& subject);
  absl::StatusOr<std::unique_ptr<Subscription>> Subscribe(const std::string& stream,
                                                          const std::string& subject,
                                                          uint64_t first);

  struct StreamState {
    uint64_t first = 0;
    uint64_t last = 0;
    std::vector<std::string> subjects;  // Those in use that match the filter, sorted.
  };
  absl::StatusOr<StreamState> State(const std::string& stream, const std::string& filter = "");

  absl::Status PurgeBefore(const std::string& stream, uint64_t sequence);
  absl::Status PurgeSubjects(const std::string& stream, const std::string& filter);

 private:
  struct Session {
    std::unique_ptr<NatsLink> link;
    NatsPointer<jsCtx> context;
  };

  // One that is `beside` another tries that one's server first, and does not reconnect.
  absl::StatusOr<std::unique_ptr<NatsLink>> NewLink(natsConnection* beside) const;
  absl::StatusOr<std::shared_ptr<Session>> NewSession() const;
  // UNAVAILABLE unless it is connected.
  absl::StatusOr<std::shared_ptr<Session>> Current();

  const NatsOptions options_;
  std::atomic<bool> refused_ = false;
  std::atomic<uint64_t> exchanges_ = 0;
  std::mutex mutex_;  // Guards the rest.
  std::shared_ptr<Session> session_;
  std::chrono::steady_clock::time_point next_attempt_;
};

}  // namespace oteg
