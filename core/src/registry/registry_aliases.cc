// A registry's aliases, the reads that they route, and the results of their lists.
#include <spdlog/spdlog.h>

#include "absl/time/clock.h"
#include "model/model_state.h"
#include "oteg/internal/aliases.h"
#include "oteg/registry.h"
#include "oteg/text.h"
#include "registry/routing.h"
#include "results/lift.h"

namespace oteg {
namespace {

std::vector<Arm> WithShares(std::vector<Arm> arms) {
  std::erase_if(arms, [](const Arm& arm) { return arm.share == 0; });
  return arms;
}

// A model that is not in memory cannot be judged. It is checked with each write.
absl::Status CheckArmsAgree(const Lookup& lookup, const std::vector<Arm>& arms) {
  std::shared_ptr<const ModelConfig> first;
  for (size_t at = 0; at < arms.size(); ++at) {
    const Found hosted = lookup.Find(arms[at].model);
    const auto config = hosted.ok() ? (*hosted)->Info().config : nullptr;
    if (!config) continue;
    if (!first) first = config;
    if (config->ids != first->ids)
      return Invalid("arms[{}].model = {}: has another kind of id than the first", at,
                     Quoted(arms[at].model));
    if (arms[at].best_sellers && config->loss != Loss::kRanking)
      return Invalid("arms[{}].best_sellers is set: that needs a ranking model", at);
  }
  return absl::OkStatus();
}

ExperimentResults Compare(const std::string& alias, const Split& split, const Model& model) {
  static const std::vector<BucketTotals> kNothing(kUserBuckets);
  std::span<const BucketTotals> buckets =
      ModelInternals::ListsOf(model).experiments().Find(OriginOf(alias, split));
  if (buckets.empty()) buckets = kNothing;
  std::vector<ArmBuckets> arms;
  for (const auto& [arm, first, end] : RunsOf(split))
    arms.push_back({*arm, buckets.subspan(first, end - first)});
  ExperimentResults results = CompareArms(std::move(arms));
  results.start_time = *split.start_time;
  return results;
}

}  // namespace

absl::Status Registry::SetAlias(const std::string& alias, const std::string& model) {
  OTEG_RETURN_IF_ERROR(CheckName("alias", alias));
  OTEG_RETURN_IF_ERROR(CheckModelName(model));
  OTEG_RETURN_IF_ERROR(journal_->SetAlias(alias, model));
  spdlog::info("alias {} now stands for model {}", alias, model);
  return absl::OkStatus();
}

absl::StatusOr<Split> Registry::SetArms(const std::string& alias, const std::vector<Arm>& arms) {
  OTEG_RETURN_IF_ERROR(CheckName("alias", alias));
  OTEG_RETURN_IF_ERROR(CheckArms(arms));
  const Cancellation endless;
  const Lookup lookup = {*table_, *journal_, endless};
  OTEG_RETURN_IF_ERROR(lookup.CatchUp(alias));
  OTEG_RETURN_IF_ERROR(CheckArmsAgree(lookup, arms));
  Split split = {arms};
  if (const Split old = table_->SplitOf(alias); WithShares(old.arms) == WithShares(arms)) {
    split.start_time = old.start_time;
  } else if (WithShares(arms).size() > 1) {
    // A model knows the later experiment by its later start, even if clocks differ.
    split.start_time = std::max(absl::FromUnixMicros(absl::ToUnixMicros(absl::Now())),
                                old.start_time.value_or(absl::UnixEpoch()) + absl::Microseconds(1));
  }
  OTEG_RETURN_IF_ERROR(journal_->SetAlias(alias, StoredFormOf(split)));
  spdlog::info("alias {} now has {} arms", alias, arms.size());
  return split;
}

absl::Status Registry::DeleteAlias(const std::string& alias) {
  OTEG_RETURN_IF_ERROR(CheckName("alias", alias));
  OTEG_RETURN_IF_ERROR(journal_->SetAlias(alias, ""));
  spdlog::info("alias {} deleted", alias);
  return absl::OkStatus();
}

Aliases Registry::ListAliases() const {
  Aliases aliases;
  for (const auto& [alias, split] : ListSplits()) aliases[alias] = split.arms[0].model;
  return aliases;
}

Splits Registry::ListSplits() const { return table_->splits(); }

absl::StatusOr<Route> Registry::RouteFor(const std::string& name, const Id& user,
                                         const Cancellation& cancellation) const {
  OTEG_RETURN_IF_ERROR((Lookup{*table_, *journal_, cancellation}.Find(name).status()));
  return RouteOf(name, table_->SplitOf(name), user);
}

absl::StatusOr<Results> Registry::GetResults(const std::string& name, const ResultsQuery& query,
                                             const Cancellation& cancellation) const {
  const Lookup lookup = {*table_, *journal_, cancellation};
  // Stale results are better than none.
  lookup.CatchUp(name).IgnoreError();
  OTEG_RETURN_IF_ERROR(lookup.Find(name).status());
  const Split split = table_->SplitOf(name);
  Results results;
  for (const std::string& model_name : ModelsOf(split)) {
    const auto read = [&](const Model& model, uint64_t /*revision*/) -> absl::Status {
      OTEG_ASSIGN_OR_RETURN(std::vector<PlacementResults> placements, model.GetResults(query));
      if (split.start_time && results.models.empty())
        results.experiment = Compare(name, split, model);
      results.models.push_back({model_name, std::move(placements)});
      return absl::OkStatus();
    };
    OTEG_RETURN_IF_ERROR(Read(model_name, read, cancellation));
  }
  return results;
}

}  // namespace oteg
