#include "nats/group.h"

#include <absl/strings/ascii.h>
#include <absl/time/clock.h>

#include <algorithm>
#include <random>

#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kPieceBytes = kMaxMessageBytes - 32;

// These names sort by time, and by position.
std::string BlobPrefix(absl::Time time) {
  return fmt::format("blob.{:012}-", absl::ToUnixSeconds(time));
}
std::string CheckpointName(uint64_t position) { return fmt::format("checkpoint.{:020}", position); }

}  // namespace

absl::StatusOr<std::unique_ptr<Group>> Group::Open(const NatsOptions& options) {
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; };
  if (options.group.empty() || options.group.size() > 64 ||
      !std::ranges::all_of(options.group, allowed)) {
    return Invalid("--nats-group {}: must be 1 to 64 letters, digits, '-' or '_'",
                   Quoted(options.group));
  }
  OTEG_ASSIGN_OR_RETURN(auto connected, JetStream::Connect(options));
  JetStream& jetstream = *connected;
  auto group = std::make_unique<Group>(std::move(connected), options.group);
  OTEG_RETURN_IF_ERROR(jetstream.EnsureStream(group->store_stream_, group->store_prefix_ + ">",
                                              options.copies, true));
  OTEG_RETURN_IF_ERROR(
      jetstream.EnsureStream(group->log_stream_, group->log_subject_, options.copies, false));
  return group;
}

Group::Group(std::unique_ptr<JetStream> jetstream, const std::string& name)
    : jetstream_(std::move(jetstream)),
      log_stream_("OTEG_LOG_" + name),
      log_subject_("oteg." + name + ".log"),
      store_stream_("OTEG_STORE_" + name),
      store_prefix_("oteg." + name + ".store.") {}

absl::StatusOr<uint64_t> Group::Append(const Record& record) {
  return jetstream_->Publish(log_subject_, record.Encode());
}

absl::StatusOr<std::unique_ptr<Subscription>> Group::Follow(uint64_t first) {
  return jetstream_->Subscribe(log_stream_, log_subject_, first);
}

absl::StatusOr<JetStream::StreamState> Group::LogState() { return jetstream_->State(log_stream_); }

// Each piece starts with the size of the whole. A checkpoint counts once it has a first piece, so
// that is written last. A blob counts once a record names it, and its first piece lets an
// abandoned upload be found.
absl::Status Group::Write(const std::string& blob, std::string_view bytes) {
  const size_t pieces = bytes.size() / kPieceBytes + 1;
  for (size_t sent = 0; sent < pieces; ++sent) {
    const size_t piece = blob.starts_with("blob.") ? sent : pieces - 1 - sent;
    Encoder out;
    out.Put<uint64_t>(bytes.size());
    out.PutBytes(bytes.substr(piece * kPieceBytes, kPieceBytes));
    const std::string subject = fmt::format("{}{}.{}", store_prefix_, blob, piece);
    // Sending a piece twice does no harm, so an upload that has begun waits out an election.
    const absl::Time give_up = absl::Now() + absl::Seconds(sent > 0 ? 15 : 0);
    absl::Status status;
    while (
        absl::IsUnavailable(status = jetstream_->Publish(subject, Sealed(out.bytes())).status()) &&
        absl::Now() < give_up) {
      absl::SleepFor(absl::Milliseconds(100));
    }
    OTEG_RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> Group::Upload(std::string_view bytes) {
  std::random_device random;
  std::string blob = fmt::format("{}{:08x}{:08x}", BlobPrefix(absl::Now()), random(), random());
  OTEG_RETURN_IF_ERROR(Write(blob, bytes));
  return blob;
}

absl::StatusOr<std::string> Group::Download(const std::string& blob) {
  std::string bytes;
  for (uint64_t piece = 0, size = 1; bytes.size() < size; ++piece) {
    OTEG_ASSIGN_OR_RETURN(
        const std::string message,
        jetstream_->LastMessage(store_stream_, fmt::format("{}{}.{}", store_prefix_, blob, piece)));
    OTEG_ASSIGN_OR_RETURN(const std::string_view body, Unsealed(message));
    size = Decoder(body).Get<uint64_t>();
    bytes += body.substr(std::min(body.size(), sizeof size));
  }
  return bytes;
}

absl::Status Group::Remove(const std::string& blob) {
  return jetstream_->PurgeSubjects(store_stream_, store_prefix_ + blob + ".*");
}

absl::StatusOr<std::vector<std::string>> Group::List(const std::string& kind) {
  OTEG_ASSIGN_OR_RETURN(JetStream::StreamState state,
                        jetstream_->State(store_stream_, store_prefix_ + kind + ".*.0"));
  for (std::string& subject : state.subjects) {
    subject = subject.substr(0, subject.rfind('.')).substr(store_prefix_.size());
  }
  return state.subjects;
}

absl::StatusOr<std::vector<std::string>> Group::BlobsBefore(absl::Time time) {
  OTEG_ASSIGN_OR_RETURN(std::vector<std::string> blobs, List("blob"));
  blobs.erase(std::ranges::lower_bound(blobs, BlobPrefix(time)), blobs.end());
  return blobs;
}

absl::StatusOr<Ledger> Group::LoadCheckpoint() {
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, List("checkpoint"));
  if (names.empty()) return Ledger();
  const absl::StatusOr<std::string> bytes = Download(names.back());
  if (absl::IsNotFound(bytes.status())) return absl::UnavailableError("a newer checkpoint came");
  OTEG_RETURN_IF_ERROR(Prefixed(names.back() + ": ", bytes.status()));
  return Ledger::Decode(*bytes);
}

// Replicas that store the same position write the same bytes, so they need no turn-taking.
absl::Status Group::Checkpoint(const Ledger& ledger) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, List("checkpoint"));
  const std::string name = CheckpointName(ledger.position());
  if (names.empty() || names.back() < name) OTEG_RETURN_IF_ERROR(Write(name, ledger.Encode()));
  for (const std::string& old : names) {
    if (old < name) OTEG_RETURN_IF_ERROR(Remove(old));
  }
  OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, LogState());
  if (log.first >= ledger.ReplayFrom()) return absl::OkStatus();
  return jetstream_->PurgeBefore(log_stream_, ledger.ReplayFrom());
}

}  // namespace oteg
