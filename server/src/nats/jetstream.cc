#include "nats/jetstream.h"

#include <absl/strings/numbers.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <nlohmann/json.hpp>

#include "absl/cleanup/cleanup.h"
#include "oteg/internal/guarded.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr int64_t kCallMilliseconds = 2000;
// A request to a leader that has just died gets no answer, so a query gives up sooner.
constexpr int64_t kQueryMilliseconds = 1000;

constexpr int kMaxBytesRequired = 10113;
constexpr std::string_view kWhyNoAnswer =
    "JetStream may be off, have no quorum, or hold more than its max_file_store";

Code CodeOf(jsErrCode detail) {
  if (detail == JSNoMessageFoundErr) return Code::kNotFound;
  const bool is_full = detail == JSAccountResourcesExceededErr ||
                       detail == JSInsufficientResourcesErr ||
                       detail == JSStorageResourcesExceededErr || detail == JSStreamStoreFailedErr;
  return is_full ? Code::kResourceExhausted : Code::kUnavailable;
}

std::string_view AdviceFor(Code code) {
  return code == Code::kResourceExhausted ? "; its store may be over max_file_store" : "";
}

// JetStream's answer to a message: {"seq": 7}, or {"error": {"err_code": 1, "description": ""}}.
absl::StatusOr<uint64_t> SequenceIn(natsMsg* ack) {
  const char* data = natsMsg_GetData(ack);
  const auto json = nlohmann::json::parse(data, data + natsMsg_GetDataLength(ack), nullptr, false);
  if (!json.is_object()) return Error(Code::kUnavailable, "NATS: {}", kWhyNoAnswer);
  const auto error = json.find("error");
  if (error == json.end()) return json.value("seq", uint64_t{0});
  const Code code = CodeOf(error->value("err_code", jsErrCode{}));
  return Error(code, "NATS: {}{}", error->value("description", ""), AdviceFor(code));
}

// For what a call on this thread has just returned.
absl::Status Checked(natsStatus status, jsErrCode detail = {}) {
  if (status == NATS_OK) return absl::OkStatus();
  std::string text = natsStatus_GetText(status);
  natsStatus last = NATS_OK;
  if (const char* more = nats_GetLastError(&last); more != nullptr && last == status) {
    // It starts with the place in the library's source.
    const std::string_view full = more;
    const size_t start = full.starts_with('(') ? full.find("): ") + 3 : 0;
    if (start < full.size()) text = full.substr(start);
  }
  Code code = CodeOf(detail);
  for (const natsStatus misconfigured :
       {NATS_CONNECTION_AUTH_FAILED, NATS_SSL_ERROR, NATS_SECURE_CONNECTION_WANTED,
        NATS_SECURE_CONNECTION_REQUIRED, NATS_INVALID_ARG, NATS_MAX_PAYLOAD}) {
    if (status == misconfigured) code = Code::kFailedPrecondition;
  }
  const bool silent = status == NATS_TIMEOUT || status == NATS_NO_RESPONDERS;
  return Error(code, "NATS: {}{}{}", text, silent ? "; " : "",
               silent ? kWhyNoAnswer : AdviceFor(code));
}

absl::Status SetCredentials(natsOptions* native, const NatsOptions& options) {
  if (!options.user.empty()) {
    OTEG_RETURN_IF_ERROR(
        Checked(natsOptions_SetUserInfo(native, options.user.c_str(), options.password.c_str())));
  }
  if (!options.token.empty()) {
    OTEG_RETURN_IF_ERROR(Checked(natsOptions_SetToken(native, options.token.c_str())));
  }
  if (!options.credentials_file.empty()) {
    // The library would report this as a server that cannot be reached.
    if (!std::ifstream(options.credentials_file))
      return Invalid("NATS: cannot read --nats-creds {}", Quoted(options.credentials_file));
    OTEG_RETURN_IF_ERROR(Checked(natsOptions_SetUserCredentialsFromFiles(
        native, options.credentials_file.c_str(), nullptr)));
  }
  const bool named_tls = std::ranges::any_of(
      options.urls, [](const std::string& url) { return url.starts_with("tls://"); });
  if (!named_tls && options.tls_ca_file.empty() && options.tls_certificate_file.empty()) {
    return absl::OkStatus();
  }
  OTEG_RETURN_IF_ERROR(Checked(natsOptions_SetSecure(native, true)));
  // With no authority loaded, the library would verify nothing.
  const char* authorities = options.tls_ca_file.empty() ? "/etc/ssl/certs/ca-certificates.crt"
                                                        : options.tls_ca_file.c_str();
  OTEG_RETURN_IF_ERROR(Checked(natsOptions_LoadCATrustedCertificates(native, authorities)));
  if (options.tls_certificate_file.empty()) return absl::OkStatus();
  return Checked(natsOptions_LoadCertificatesChain(native, options.tls_certificate_file.c_str(),
                                                   options.tls_key_file.c_str()));
}

// A server that is paused or cut off is left within about two seconds.
void SetTimeouts(natsOptions* native) {
  natsOptions_SetTimeout(native, kQueryMilliseconds);
  natsOptions_SetPingInterval(native, 700);
  natsOptions_SetMaxPingsOut(native, 2);
  natsOptions_SetWriteDeadline(native, kCallMilliseconds);
  natsOptions_SetMaxReconnect(native, -1);
  natsOptions_SetReconnectWait(native, 100);
  natsOptions_SetFailRequestsOnDisconnect(native, true);
  natsOptions_SetSendAsap(native, true);
}

}  // namespace

absl::StatusOr<NatsLink::Inbox> NatsLink::TakeInbox(const char* suffix) {
  const std::scoped_lock lock(mutex_);
  if (!idle_.empty()) {
    Inbox inbox = std::move(idle_.back());
    idle_.pop_back();
    return inbox;
  }
  natsInbox* unique = nullptr;
  OTEG_RETURN_IF_ERROR(Checked(natsInbox_Create(&unique)));
  Inbox inbox = {nullptr, NatsPointer<natsInbox>(unique, natsInbox_Destroy).get()};
  subscriptions_.reserve(subscriptions_.size() + 1);
  OTEG_RETURN_IF_ERROR(Checked(natsConnection_SubscribeSync(&inbox.subscription, connection(),
                                                            (inbox.subject + suffix).c_str())));
  subscriptions_.emplace_back(inbox.subscription, natsSubscription_Destroy);
  return inbox;
}

void NatsLink::GiveBack(Inbox inbox) {
  const std::scoped_lock lock(mutex_);
  idle_.push_back(std::move(inbox));
}

std::optional<Subscription::Message> Subscription::Next(std::chrono::milliseconds timeout) {
  for (natsMsg* received = nullptr;
       natsSubscription_NextMsg(&received, subscription_, timeout.count()) == NATS_OK;) {
    const NatsPointer<natsMsg> message(received, natsMsg_Destroy);
    if (jsMsgMetaData* found = nullptr;
        natsMsg_GetDataLength(received) > 0 && natsMsg_GetMetaData(&found, received) == NATS_OK) {
      const NatsPointer<jsMsgMetaData> metadata(found, jsMsgMetaData_Destroy);
      return Message{found->Sequence.Stream, found->NumPending,
                     std::string(natsMsg_GetData(received), natsMsg_GetDataLength(received))};
    }
    // Flow control: the server waits for an answer, and a heartbeat repeats where to send it.
    const char* reply = natsMsg_GetReply(received);
    if (reply == nullptr) natsMsgHeader_Get(received, "Nats-Consumer-Stalled", &reply);
    if (reply != nullptr) natsConnection_Publish(link_->connection(), reply, nullptr, 0);
  }
  return std::nullopt;
}

absl::StatusOr<std::unique_ptr<JetStream>> JetStream::Connect(const NatsOptions& options) {
  auto jetstream = std::make_unique<JetStream>(options);
  OTEG_ASSIGN_OR_RETURN(jetstream->session_, jetstream->NewSession());
  return jetstream;
}

absl::StatusOr<std::unique_ptr<NatsLink>> JetStream::NewLink(natsConnection* beside) const {
  natsOptions* native = nullptr;
  OTEG_RETURN_IF_ERROR(Checked(natsOptions_Create(&native)));
  const NatsPointer<natsOptions> owner(native, natsOptions_Destroy);
  std::array<char, 1024> near{};
  if (beside != nullptr) natsConnection_GetConnectedUrl(beside, near.data(), near.size());
  std::vector<const char*> urls;
  for (const std::string& url : options_.urls) {
    urls.insert(url == near.data() ? urls.begin() : urls.end(), url.c_str());
    if (url == near.data()) natsOptions_SetNoRandomize(native, true);
  }
  natsOptions_SetAllowReconnect(native, beside == nullptr);
  natsOptions_SetServers(native, urls.data(), static_cast<int>(urls.size()));
  natsOptions_SetName(native, "oteg");
  natsOptions_SetErrorHandler(
      native,
      [](natsConnection*, natsSubscription*, natsStatus status, void*) {
        spdlog::debug("NATS: {}", natsStatus_GetText(status));
      },
      nullptr);
  SetTimeouts(native);
  OTEG_RETURN_IF_ERROR(SetCredentials(native, options_));

  natsConnection* connected = nullptr;
  const natsStatus status = natsConnection_Connect(&connected, native);
  if (status == NATS_TIMEOUT) {
    return absl::UnavailableError(
        "NATS: the server takes the connection and says nothing. If its TLS has handshake_first: "
        "true, make that auto: oteg waits to be greeted");
  }
  OTEG_RETURN_IF_ERROR(Checked(status));
  return std::make_unique<NatsLink>(connected);
}

absl::StatusOr<std::shared_ptr<JetStream::Session>> JetStream::NewSession() const {
  OTEG_ASSIGN_OR_RETURN(std::unique_ptr<NatsLink> link, NewLink(nullptr));
  jsOptions defaults{.Wait = kCallMilliseconds};
  jsCtx* context = nullptr;
  OTEG_RETURN_IF_ERROR(Checked(natsConnection_JetStream(&context, link->connection(), &defaults)));
  return std::make_shared<Session>(Session{std::move(link), {context, jsCtx_Destroy}});
}

// The library would hold a message back until it has reconnected. It stops trying for good after
// two authorisation errors in a row, though the credentials file or the server may yet be put
// right.
absl::StatusOr<std::shared_ptr<JetStream::Session>> JetStream::Current() {
  std::unique_lock lock(mutex_);
  const natsConnStatus status = natsConnection_Status(session_->link->connection());
  if (status == NATS_CONN_STATUS_CONNECTED) return session_;
  const auto now = std::chrono::steady_clock::now();
  if (status == NATS_CONN_STATUS_CLOSED && now >= next_attempt_) {
    next_attempt_ = now + std::chrono::milliseconds(kCallMilliseconds);
    lock.unlock();
    const absl::StatusOr<std::shared_ptr<Session>> session = NewSession();
    if (!refused_.exchange(!session.ok()) && !session.ok())
      spdlog::error("{}; this replica is not ready, and keeps trying", MessageOf(session.status()));
    lock.lock();
    if (session.ok()) return session_ = *session;
  }
  return absl::UnavailableError(refused_ ? "NATS does not accept this replica's credentials"
                                         : "NATS: no server is connected");
}

absl::Status JetStream::EnsureStream(const std::string& stream, const std::string& subjects,
                                     int copies, bool last_only) {
  if (State(stream).ok()) return absl::OkStatus();
  OTEG_ASSIGN_OR_RETURN(const auto session, Current());
  const char* subject = subjects.c_str();
  jsStreamConfig config;
  jsStreamConfig_Init(&config);
  config.Name = stream.c_str();
  config.Subjects = &subject;
  config.SubjectsLen = 1;
  config.Storage = js_FileStorage;
  config.Discard = js_DiscardNew;
  config.MaxMsgsPerSubject = last_only ? 1 : -1;
  config.Replicas = copies > 0 ? copies : 3;
  jsErrCode detail{};
  natsStatus status = js_AddStream(nullptr, session->context.get(), &config, nullptr, &detail);
  if (detail == JSStreamReplicasNotSupportedErr) {
    if (copies > 0) return Invalid("--nats-copies {}: NATS is not clustered", copies);
    config.Replicas = 1;
    status = js_AddStream(nullptr, session->context.get(), &config, nullptr, &detail);
  }
  if (static_cast<int>(detail) == kMaxBytesRequired) {
    return Error(
        Code::kFailedPrecondition,
        "NATS: this account has max_bytes_required, and oteg's streams have no size limit: "
        "turn that off, or first make {} yourself as docs/replication.md says",
        stream);
  }
  return Checked(status, detail);
}

absl::StatusOr<uint64_t> JetStream::Publish(const std::string& subject, std::string_view bytes) {
  OTEG_ASSIGN_OR_RETURN(const auto session, Current());
  jsPubAck* ack = nullptr;
  jsErrCode detail{};
  const natsStatus status = js_Publish(&ack, session->context.get(), subject.c_str(), bytes.data(),
                                       static_cast<int>(bytes.size()), nullptr, &detail);
  OTEG_RETURN_IF_ERROR(Checked(status, detail));
  return NatsPointer<jsPubAck>(ack, jsPubAck_Destroy)->Sequence;
}

std::vector<absl::StatusOr<uint64_t>> JetStream::PublishAll(const std::string& subject,
                                                            std::span<const std::string> messages) {
  if (messages.size() == 1) return {Publish(subject, messages[0])};
  std::vector<std::optional<absl::StatusOr<uint64_t>>> acks(messages.size());
  const auto exchange = [&]() -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const auto session, Current());
    NatsLink& link = *session->link;
    OTEG_ASSIGN_OR_RETURN(const NatsLink::Inbox inbox, link.TakeInbox(".>"));
    const absl::Cleanup give_back = [&] { IfMemoryAllows([&] { link.GiveBack(inbox); }); };
    // Answers to an earlier exchange may yet come.
    const std::string own = fmt::format("{}.{}.", inbox.subject, ++exchanges_);
    for (size_t at = 0; at < messages.size(); ++at) {
      OTEG_RETURN_IF_ERROR(Checked(natsConnection_PublishRequest(
          link.connection(), subject.c_str(), (own + std::to_string(at)).c_str(),
          messages[at].data(), static_cast<int>(messages[at].size()))));
    }
    for (size_t count = 0; count < messages.size();) {
      natsMsg* received = nullptr;
      OTEG_RETURN_IF_ERROR(
          Checked(natsSubscription_NextMsg(&received, inbox.subscription, kCallMilliseconds)));
      const NatsPointer<natsMsg> ack(received, natsMsg_Destroy);
      const char* to = natsMsg_GetSubject(received);
      size_t at = 0;
      if (!std::string_view(to).starts_with(own)) continue;
      if (absl::SimpleAtoi(to + own.size(), &at) && at < acks.size())
        acks[at] = SequenceIn(received);
      ++count;
    }
    return absl::UnavailableError("NATS: a message was not acknowledged");
  };
  const absl::Status missing = exchange();
  std::vector<absl::StatusOr<uint64_t>> sequences;
  sequences.reserve(acks.size());
  for (const auto& ack : acks) sequences.push_back(ack.value_or(missing));
  return sequences;
}

absl::StatusOr<std::string> JetStream::LastMessage(const std::string& stream,
                                                   const std::string& subject) {
  OTEG_ASSIGN_OR_RETURN(const auto session, Current());
  natsMsg* found = nullptr;
  jsErrCode detail{};
  const natsStatus status = js_GetLastMsg(&found, session->context.get(), stream.c_str(),
                                          subject.c_str(), nullptr, &detail);
  OTEG_RETURN_IF_ERROR(Checked(status, detail));
  const NatsPointer<natsMsg> message(found, natsMsg_Destroy);
  return std::string(natsMsg_GetData(found), natsMsg_GetDataLength(found));
}

absl::StatusOr<std::unique_ptr<Subscription>> JetStream::Subscribe(const std::string& stream,
                                                                   const std::string& subject,
                                                                   uint64_t first) {
  OTEG_ASSIGN_OR_RETURN(const auto session, Current());
  absl::StatusOr<std::unique_ptr<NatsLink>> link = NewLink(session->link->connection());
  if (!link.ok()) return absl::UnavailableError(link.status().message());
  OTEG_ASSIGN_OR_RETURN(const NatsLink::Inbox inbox, (*link)->TakeInbox(""));
  // What the library calls an ordered consumer, but for its own restarts, which could skip what
  // has been trimmed. The server drops it once no one listens.
  jsConsumerConfig config;
  jsConsumerConfig_Init(&config);
  config.DeliverSubject = inbox.subject.c_str();
  config.FilterSubject = subject.c_str();
  config.DeliverPolicy = js_DeliverByStartSequence;
  config.OptStartSeq = first;
  config.AckPolicy = js_AckNone;
  config.FlowControl = true;
  config.Heartbeat = std::chrono::nanoseconds(std::chrono::seconds(1)).count();
  config.Replicas = 1;
  config.MemoryStorage = true;
  jsOptions wait{.Wait = kQueryMilliseconds};
  jsCtx* opened = nullptr;
  OTEG_RETURN_IF_ERROR(Checked(natsConnection_JetStream(&opened, (*link)->connection(), &wait)));
  const NatsPointer<jsCtx> context(opened, jsCtx_Destroy);
  jsErrCode detail{};
  const natsStatus status =
      js_AddConsumer(nullptr, opened, stream.c_str(), &config, &wait, &detail);
  OTEG_RETURN_IF_ERROR(Checked(status, detail));
  return std::make_unique<Subscription>(*std::move(link), inbox.subscription);
}

absl::StatusOr<JetStream::StreamState> JetStream::State(const std::string& stream,
                                                        const std::string& filter) {
  OTEG_ASSIGN_OR_RETURN(const auto session, Current());
  jsOptions options{.Wait = kQueryMilliseconds};
  if (!filter.empty()) options.Stream.Info.SubjectsFilter = filter.c_str();
  jsStreamInfo* found = nullptr;
  jsErrCode detail{};
  const natsStatus status =
      js_GetStreamInfo(&found, session->context.get(), stream.c_str(), &options, &detail);
  OTEG_RETURN_IF_ERROR(Checked(status, detail));
  const NatsPointer<jsStreamInfo> info(found, jsStreamInfo_Destroy);
  // A node with no leader may answer from its own copy.
  const jsClusterInfo* cluster = info->Cluster;
  if (info->Config->Replicas > 1 &&
      (cluster == nullptr || cluster->Leader == nullptr || *cluster->Leader == '\0')) {
    return Error(Code::kUnavailable, "NATS: the stream {} has no leader", stream);
  }
  StreamState state{info->State.FirstSeq, info->State.LastSeq};
  if (const jsStreamStateSubjects* subjects = info->State.Subjects) {
    for (int at = 0; at < subjects->Count; ++at) {
      state.subjects.emplace_back(subjects->List[at].Subject);
    }
  }
  std::ranges::sort(state.subjects);
  return state;
}

absl::Status JetStream::PurgeBefore(const std::string& stream, uint64_t sequence) {
  // To NATS, "before 0" and "before 1" both mean everything.
  if (sequence <= 1) return absl::OkStatus();
  OTEG_ASSIGN_OR_RETURN(const auto session, Current());
  jsOptions options{.Wait = kCallMilliseconds};
  options.Stream.Purge.Sequence = sequence;
  return Checked(js_PurgeStream(session->context.get(), stream.c_str(), &options, nullptr));
}

absl::Status JetStream::PurgeSubjects(const std::string& stream, const std::string& filter) {
  OTEG_ASSIGN_OR_RETURN(const auto session, Current());
  jsOptions options{.Wait = kCallMilliseconds};
  options.Stream.Purge.Subject = filter.c_str();
  return Checked(js_PurgeStream(session->context.get(), stream.c_str(), &options, nullptr));
}

}  // namespace oteg
