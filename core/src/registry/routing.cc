#include "registry/routing.h"

#include <cmath>

#include "axis/id_codec.h"
#include "model/field_checks.h"
#include "oteg/internal/aliases.h"
#include "oteg/text.h"
#include "results/experiment_tally.h"
#include "results/list_id.h"

namespace oteg {
namespace {

uint32_t HashOfName(const std::string& name) { return ShortHashOf(name); }

}  // namespace

std::vector<BucketRun> RunsOf(const Split& split) {
  std::vector<BucketRun> runs;
  double shares = 0;
  for (const Arm& arm : split.arms) {
    if (arm.share == 0) continue;
    shares += arm.share;
    runs.push_back({&arm, runs.empty() ? 0 : runs.back().end,
                    static_cast<uint32_t>(std::lround(shares * kUserBuckets))});
  }
  runs.back().end = kUserBuckets;
  return runs;
}

// Users keep their buckets as shares change, and are dealt afresh among other models.
ListOrigin OriginOf(const std::string& name, const Split& split) {
  ListOrigin origin = {HashOfName(name)};
  if (!split.start_time) return origin;
  origin.experiment = absl::ToUnixMicros(*split.start_time);
  std::string names = name;
  for (const BucketRun& run : RunsOf(split)) names += ' ' + NameOf(*run.arm);
  origin.salt = HashOfName(names);
  return origin;
}

Route RouteOf(const std::string& name, const Split& split, const Id& user) {
  ListOrigin origin = OriginOf(name, split);
  const Arm* arm = split.arms.data();
  if (origin.experiment != 0) {
    origin.bucket = BucketOf(origin.salt, user == Id() ? NewNonce() : HashOf(user));
    const std::vector<BucketRun> runs = RunsOf(split);
    arm = std::ranges::upper_bound(runs, origin.bucket, {}, &BucketRun::end)->arm;
  }
  origin.model = HashOfName(arm->model);
  origin.best_sellers = arm->best_sellers;
  return {arm->model, origin};
}

absl::Status Address(Change& change, const std::string& name, const Split& split,
                     const std::string& model) {
  const auto address = [&](auto& entries, auto prefix_of) -> absl::Status {
    for (size_t at = 0; at < entries.size(); ++at) {
      std::string& text = entries[at].list_id;
      // The model says what is wrong with a malformed one.
      absl::StatusOr<ListId> id = text.empty() ? ListId() : ListId::Parse(text);
      if (!id.ok() || id->origin.model == 0 || id->origin.model == HashOfName(model)) continue;
      const auto made_it = [&](const Arm& arm) {
        return HashOfName(arm.model) == id->origin.model;
      };
      if (id->origin.name != HashOfName(name) && std::ranges::none_of(split.arms, made_it)) {
        return Invalid(
            "{}list_id = {}: is of a list that another model than {} made; use the name that it "
            "was asked for by",
            prefix_of(at, entries.size()), Quoted(text), Quoted(name));
      }
      id->by_another = true;
      text = id->Text();
    }
    return absl::OkStatus();
  };
  if (auto* learn = std::get_if<LearnEvents>(&change)) return address(learn->events, EventPrefix);
  auto* shown = std::get_if<ShownLists>(&change);
  return shown != nullptr ? address(shown->reports, ReportPrefix) : absl::OkStatus();
}

Outcome SubmitToAll(const Lookup& lookup, const std::string& name, const std::string& asked,
                    Change change) {
  OTEG_ASSIGN_OR_RETURN(const auto first, lookup.Find(name));
  const Split split = lookup.table.SplitOf(name);
  const std::vector<std::string> models = ModelsOf(split);
  if (models.size() == 1) {
    OTEG_RETURN_IF_ERROR(Address(change, asked, split, first->name()));
    return first->submissions().Submit(std::move(change), lookup.cancellation);
  }
  // What one of them would refuse, none is given.
  std::vector<std::pair<std::shared_ptr<HostedModel>, Submission>> copies;
  copies.reserve(models.size());
  for (const std::string& model : models) {
    OTEG_ASSIGN_OR_RETURN(auto hosted, lookup.Find(model));
    Submission& copy = copies.emplace_back(hosted, Submission{change}).second;
    OTEG_RETURN_IF_ERROR(Address(copy.change, asked, split, model));
    const absl::Status admitted = hosted->Read(
        [&](const Model& /*model*/, uint64_t /*revision*/) {
          hosted->Admit(copy);
          return copy.outcome.status();
        },
        lookup.cancellation);
    if (!admitted.ok())
      return copies.size() == 1 ? admitted : Prefixed(fmt::format("arm {}: ", model), admitted);
    copy.growth = {};
  }
  // From here on it goes on without its caller, so that the arms stay in step.
  Outcome outcome;
  for (size_t left = copies.size(); left-- > 0;) {
    auto& [hosted, copy] = copies[left];
    outcome = hosted->submissions().Submit(
        std::move(copy.change), left + 1 == copies.size() ? lookup.cancellation : Cancellation());
    if (outcome.ok()) continue;
    if (left + 1 == copies.size())
      return Prefixed(fmt::format("arm {}: ", hosted->name()), outcome.status());
    return Error(Code::kUnavailable, "only some arms have the change, so send it again; arm {}: {}",
                 hosted->name(), MessageOf(outcome.status()));
  }
  return outcome;
}

}  // namespace oteg
