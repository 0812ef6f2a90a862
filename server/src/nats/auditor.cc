#include "nats/auditor.h"

#include <spdlog/spdlog.h>

#include <random>

#include "oteg/internal/guarded.h"

namespace oteg {
namespace {

using namespace std::chrono_literals;

constexpr auto kAuditTick = 100ms;
constexpr auto kWaitForKnownReplicas = 5s;
constexpr auto kWaitForAnyReplica = 250ms;
// A digest holds up the model's writers, so checks are this many times its cost apart.
constexpr int kRestAfterDigest = 200;
// A replica that is far behind still finds the others' digests beside the check in the log.
constexpr size_t kMostChecks = 4096;

uint64_t NewVoterToken() { return uint64_t{std::random_device()()} << 32 | std::random_device()(); }

}  // namespace

int Auditor::Check::Margin() const {
  int margin = 1;
  int most_against = 0;
  for (const auto& [digest, replicas] : others) {
    if (digest == own) margin += replicas;
    if (digest != own) most_against = std::max(most_against, replicas);
  }
  return margin - most_against;
}

Auditor::Auditor(Group& group, Steady::duration period,
                 std::function<void(const std::string&)> reload)
    : group_(group),
      period_(period),
      reload_(std::move(reload)),
      token_(NewVoterToken()),
      thread_([this] { Run(); }) {}

Auditor::~Auditor() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

void Auditor::NoteChange(const std::string& model) {
  const std::scoped_lock lock(mutex_);
  if (due_.contains(model)) return;
  const auto cost = costs_.extract(model);
  const auto rest = cost ? std::max(period_, kRestAfterDigest * cost.mapped()) : period_;
  // Replicas wait for different times, so that one's check mostly serves for all.
  due_[model] = Steady::now() + rest + rest * static_cast<int>(token_ % 256) / 1024;
}

void Auditor::NoteCheck(uint64_t sequence, const std::string& model) {
  const std::scoped_lock lock(mutex_);
  due_.erase(model);
  checks_.try_emplace(sequence, Check{model});
  if (checks_.size() > kMostChecks) checks_.erase(checks_.begin());
}

void Auditor::NoteDigest(const Record& record) {
  const std::scoped_lock lock(mutex_);
  const auto check = checks_.find(record.snapshot.revision);
  if (record.token == token_ || check == checks_.end()) return;
  has_company_ = true;
  ++check->second.others[record.base];
  changed_.notify_all();
}

void Auditor::Give(uint64_t check, uint64_t digest, Steady::duration cost) {
  const std::scoped_lock lock(mutex_);
  const auto found = checks_.find(check);
  if (found == checks_.end()) return;
  found->second.own = digest;
  found->second.time = Steady::now();
  found->second.wait = kWaitForKnownReplicas + 4 * cost;
  costs_[found->second.model] = cost;
  changed_.notify_all();
}

bool Auditor::AwaitAgreement(uint64_t check) {
  std::unique_lock lock(mutex_);
  const auto found = checks_.find(check);
  if (found == checks_.end() || !found->second.own) return false;
  const auto waited_until = [&](Steady::time_point end, auto is_enough) {
    return changed_.wait_until(lock, end, [&] {
      return stopping_ || !checks_.contains(check) || is_enough(found->second);
    });
  };
  const Steady::time_point given = found->second.time;
  const Steady::time_point last = given + found->second.wait;
  if (!has_company_ && given > last_waited_ + period_) {
    last_waited_ = given;
    waited_until(given + kWaitForAnyReplica, [&](const Check& /*own*/) { return has_company_; });
  }
  if (has_company_ && !waited_until(last, [](const Check& own) {
        return own.is_settled || (!own.others.empty() && own.Margin() > 0);
      }))
    has_company_ = !found->second.others.empty();
  return checks_.contains(check) && !found->second.is_settled && found->second.Margin() > 0;
}

uint64_t Auditor::divergences() const {
  const std::scoped_lock lock(mutex_);
  return divergences_;
}

std::vector<Record> Auditor::TakeDue(std::vector<std::string>& diverged) {
  const Steady::time_point now = Steady::now();
  std::vector<Record> records;
  for (auto& [sequence, check] : checks_) {
    if (!check.own || check.is_settled) continue;
    if (!std::exchange(check.is_sent, true)) {
      records.push_back({.kind = Record::Kind::kDigest,
                         .model = check.model,
                         .snapshot = {.revision = sequence},
                         .base = *check.own,
                         .token = token_});
    }
    // In a tie neither side can be trusted, so both reload, unless a third soon speaks.
    const int margin = check.Margin();
    if (margin > 0 || (margin == 0 && now < check.time + check.wait)) continue;
    spdlog::error("model {} differs here from the other replicas' at record {}, and is reloaded",
                  check.model, sequence);
    ++divergences_;
    diverged.push_back(check.model);
    // Its other digests so far are of the same state.
    for (auto& [other, each] : checks_) each.is_settled |= each.model == check.model;
  }
  std::erase_if(due_, [&](const auto& entry) {
    if (entry.second <= now)
      records.push_back({.kind = Record::Kind::kCheck, .model = entry.first});
    return entry.second <= now;
  });
  return records;
}

void Auditor::Run() {
  for (std::unique_lock lock(mutex_); !stopping_;) {
    std::vector<std::string> diverged;
    std::vector<Record> records;
    IfMemoryAllows([&] { records = TakeDue(diverged); });
    if (records.empty() && diverged.empty()) {
      changed_.wait_for(lock, kAuditTick);
      continue;
    }
    changed_.notify_all();
    lock.unlock();
    IfMemoryAllows([&] {
      for (const std::string& model : diverged) reload_(model);
      // One that is lost leaves its check undecided, and the next decides.
      if (!records.empty()) group_.Append(records);
    });
    lock.lock();
  }
}

}  // namespace oteg
