#include "metrics.h"

#include <absl/time/clock.h>
#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

namespace oteg {
namespace {

// Gauges that are read afresh at each scrape, so that a deleted model's go with it.
class Gauges {
 public:
  template <typename Number>
  void Set(const std::string& name, const char* help, const prometheus::Labels& labels,
           Number value) {
    auto& family = prometheus::BuildGauge().Name("oteg_" + name).Help(help).Register(registry_);
    family.Add(labels).Set(static_cast<double>(value));
  }
  std::vector<prometheus::MetricFamily> Collect() const { return registry_.Collect(); }

 private:
  prometheus::Registry registry_;
};

void Describe(const std::string& model, const PlacementResults& results, Gauges& gauges) {
  prometheus::Labels labels = {
      {"model", model},
      {"placement", results.placement},
      {"best_sellers", results.ordering == Ordering::kBestSellers ? "true" : "false"}};
  const auto set = [&](const std::string& name, const char* help, auto value) {
    gauges.Set("placement_" + name, help, labels, value);
  };
  const Outcomes& outcomes = results.total.outcomes;
  set("lists", "Lists that the model made, and that were reported.", outcomes.lists);
  set("unreported_clicks", "Clicks on items that no report has named.", outcomes.unreported_clicks);
  set("purchases", "Purchases within 7 days of a click on the same item.", outcomes.purchases);
  set("amount", "The money of those, less refunds.", outcomes.amount);
  set("catalog_share", "The share of the items that was shown on the latest day.",
      results.total.catalog_share);
  set("click_model", "1 while its click model orders its lists.",
      results.ordering == Ordering::kClickModel);
  set("fallback", "1 while it is back in the usual order, since its click model did worse.",
      results.ordering == Ordering::kFallback);
  for (size_t at = 0; at < results.total.places.size(); ++at) {
    labels["place"] = std::to_string(at + 1);
    set("impressions", "Items shown. Place 20 stands for all later ones too.",
        results.total.places[at].impressions);
    set("clicks", "Those clicked.", results.total.places[at].clicks);
  }
}

void Describe(const ModelInfo& info, Gauges& gauges) {
  const auto set = [&](const std::string& name, const char* help, auto value) {
    gauges.Set("model_" + name, help, {{"model", info.name}}, value);
  };
  const Statistics& statistics = info.statistics;
  set("ready", "1 if the model takes writes; 0 if it is read-only, or not in memory.",
      info.state == ModelState::kReady);
  set("steps", "Events learnt. A restore takes it back.", info.step);
  set("users", "Users that feedback has named.", statistics.users);
  set("items", "Items that feedback or SetItems has named.", statistics.items);
  set("memory_bytes", "About the memory that the model takes.", statistics.memory_bytes);
  set("changes_detected", "Times that the model has found its data changed.",
      statistics.changes_detected);
  set("outliers_tamed", "Events so far off that they were learnt in part, or not at all.",
      statistics.outliers_tamed);
  set("journal_bytes", "The size of the model's journal.", info.journal_bytes);
  set("snapshot_failures", "Timed snapshots that have failed in a row.", info.snapshot_failures);
  if (const auto& snapshot = info.latest_snapshot) {
    set("snapshot_age_seconds", "Time since the latest snapshot.",
        absl::ToDoubleSeconds(absl::Now() - snapshot->create_time));
    set("unsnapshotted_steps", "Events learnt since then.", info.step - snapshot->step);
  }
  for (const PlacementResults& placement : statistics.placements)
    Describe(info.name, placement, gauges);
  if (const auto& recent = statistics.recent) {
    for (const auto& [predictor, loss] : {std::pair("model", recent->model),
                                          {"baseline", recent->baseline},
                                          {"running_mean", recent->running_mean}}) {
      gauges.Set("model_loss", "Mean progressive loss over about the last 1,000 events.",
                 {{"model", info.name}, {"predictor", predictor}}, loss);
    }
  }
  if (const auto& recent = statistics.recent_ranking) {
    for (const auto& [list, top] :
         {std::pair("model", recent->model), {"trending", recent->trending}}) {
      const prometheus::Labels labels = {{"model", info.name}, {"predictor", list}};
      gauges.Set("model_hit_rate", "Hit rate at 10 over about the last 1,000 sampled engagements.",
                 labels, top.hit_rate);
      gauges.Set("model_ndcg", "NDCG at 10 over the same engagements.", labels, top.ndcg);
    }
  }
}

}  // namespace

struct Metrics::Calls {
  struct OfMethod {
    std::string name;
    prometheus::Counter& successes;
    prometheus::Histogram& durations;
  };

  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& counts = prometheus::BuildCounter()
                                                        .Name("oteg_calls_total")
                                                        .Help("Calls ended, over gRPC or HTTP.")
                                                        .Register(registry);
  std::vector<OfMethod> methods;
};

Metrics::Metrics(const std::vector<Method>& methods) : calls_(std::make_unique<Calls>()) {
  auto& durations = prometheus::BuildHistogram()
                        .Name("oteg_call_duration_seconds")
                        .Help("Time until the answer; for a stream, its whole life.")
                        .Register(calls_->registry);
  const prometheus::Histogram::BucketBoundaries buckets = {1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01,
                                                           0.03, 0.1,  0.3,  1,    3,    10};
  for (const Method& method : methods) {
    calls_->methods.push_back({method.name,
                               calls_->counts.Add({{"method", method.name}, {"code", "OK"}}),
                               durations.Add({{"method", method.name}}, buckets)});
  }
}

Metrics::~Metrics() = default;

void Metrics::Record(size_t method, Code code, double seconds) {
  const Calls::OfMethod& of = calls_->methods[method];
  of.durations.Observe(seconds);
  if (code == Code::kOk) return of.successes.Increment();
  calls_->counts.Add({{"method", of.name}, {"code", absl::StatusCodeToString(code)}}).Increment();
}

std::string Metrics::Render(Registry* registry) const {
  Gauges gauges;
  const JournalStatus journal =
      registry != nullptr ? registry->GetJournalStatus() : JournalStatus{.reachable = false};
  gauges.Set("journal_reachable", "0 while a replica cannot reach a quorum of NATS.", {},
             journal.reachable);
  gauges.Set("replica_divergences", "How often a model here has differed from the group's.", {},
             journal.divergences);
  gauges.Set("replica_lag_records", "Journal records not yet applied here.", {}, journal.lag);
  if (registry != nullptr) {
    const MemoryBudget& memory = Serving(*registry).memory();
    gauges.Set("memory_used_bytes", "The memory of the models, and of calls in progress.", {},
               memory.InUse());
    gauges.Set("memory_limit_bytes", "The limit for the models.", {}, memory.limit());
    for (const ModelInfo& info : registry->List()) Describe(info, gauges);
  }
  const prometheus::TextSerializer serializer;
  return serializer.Serialize(calls_->registry.Collect()) + serializer.Serialize(gauges.Collect());
}

}  // namespace oteg
