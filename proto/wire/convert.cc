#include "wire/convert.h"

namespace oteg {
namespace {

Losses LossesOf(const v1::Losses& wire) {
  return {wire.model(), wire.baseline(), wire.running_mean()};
}

void SetLosses(const Losses& losses, v1::Losses& wire) {
  wire.set_model(losses.model);
  wire.set_baseline(losses.baseline);
  wire.set_running_mean(losses.running_mean);
}

RankingQuality QualityOf(const v1::RankingQuality& wire) {
  return {{wire.model().hit_rate(), wire.model().ndcg()},
          {wire.trending().hit_rate(), wire.trending().ndcg()}};
}

void SetQuality(const RankingQuality& quality, v1::RankingQuality& wire) {
  wire.mutable_model()->set_hit_rate(quality.model.hit_rate);
  wire.mutable_model()->set_ndcg(quality.model.ndcg);
  wire.mutable_trending()->set_hit_rate(quality.trending.hit_rate);
  wire.mutable_trending()->set_ndcg(quality.trending.ndcg);
}

}  // namespace

absl::Time FromWire(const google::protobuf::Timestamp& wire) {
  if (wire.nanos() < 0 || wire.nanos() >= 1'000'000'000) return absl::InfiniteFuture();
  return absl::FromUnixSeconds(wire.seconds()) + absl::Nanoseconds(wire.nanos());
}

void ToWire(absl::Time time, google::protobuf::Timestamp& wire) {
  const timespec parts = absl::ToTimespec(time);
  wire.set_seconds(parts.tv_sec);
  wire.set_nanos(static_cast<int32_t>(parts.tv_nsec));
}

Cell FromWire(const v1::Cell& wire) {
  Cell cell{UserOf(wire), ItemOf(wire)};
  if (wire.has_k()) cell.slice = wire.k();
  if (wire.has_context()) cell.slice = wire.context();
  if (wire.has_time()) cell.slice = FromWire(wire.time());
  return cell;
}

void ToWire(const Cell& cell, v1::Cell& wire) {
  SetUser(cell.user, wire);
  SetItem(cell.item, wire);
  if (const auto* k = std::get_if<int64_t>(&cell.slice)) wire.set_k(*k);
  if (const auto* label = std::get_if<std::string>(&cell.slice)) wire.set_context(*label);
  if (const auto* time = std::get_if<absl::Time>(&cell.slice)) ToWire(*time, *wire.mutable_time());
}

Event FromWire(const v1::Event& wire) {
  return {FromWire(wire.cell()),
          If(wire.has_gradient(), wire.gradient()),
          If(wire.has_value(), wire.value()),
          If(wire.has_served(), wire.served()),
          wire.request_id(),
          TimeOf(wire),
          wire.type(),
          {wire.tags().begin(), wire.tags().end()},
          wire.list_id(),
          If(wire.has_amount(), wire.amount()),
          wire.has_bookmark()
              ? std::optional(Bookmark{wire.bookmark().name(), wire.bookmark().position()})
              : std::nullopt};
}

void ToWire(const Event& event, v1::Event& wire) {
  ToWire(event.cell, *wire.mutable_cell());
  if (event.gradient) wire.set_gradient(*event.gradient);
  if (event.value) wire.set_value(*event.value);
  if (event.served) wire.set_served(*event.served);
  wire.set_request_id(event.request_id);
  if (event.time) ToWire(*event.time, *wire.mutable_time());
  if (!event.type.empty()) wire.set_type(event.type);
  wire.mutable_tags()->Assign(event.tags.begin(), event.tags.end());
  if (!event.list_id.empty()) wire.set_list_id(event.list_id);
  if (event.amount) wire.set_amount(*event.amount);
  if (!event.bookmark) return;
  wire.mutable_bookmark()->set_name(event.bookmark->name);
  wire.mutable_bookmark()->set_position(event.bookmark->position);
}

ModelConfig FromWire(const v1::ModelConfig& wire) {
  const google::protobuf::Duration& period = wire.clock().period();
  return {
      .m = If(wire.has_m(), wire.m()),
      .n = If(wire.has_n(), wire.n()),
      .d = If(wire.has_d(), wire.d()),
      .ids = EnumOf<IdKind>(wire.ids()),
      .contexts = {wire.contexts().begin(), wire.contexts().end()},
      .clock = If(wire.has_clock(),
                  Clock{absl::Seconds(period.seconds()) + absl::Nanoseconds(period.nanos()),
                        wire.clock().time_zone()}),
      .engine = EnumOf<EngineKind>(wire.engine()),
      .loss = EnumOf<Loss>(wire.loss()),
      .min_value = If(wire.has_min_value(), wire.min_value()),
      .max_value = If(wire.has_max_value(), wire.max_value()),
      .raw = wire.raw(),
      .tau = {wire.tau().begin(), wire.tau().end()},
      .beta = {wire.beta().begin(), wire.beta().end()},
      .lipschitz = If(wire.has_lipschitz(), wire.lipschitz()),
      .horizon = If(wire.has_horizon(), wire.horizon()),
      .learning_rate = If(wire.has_learning_rate(), wire.learning_rate()),
      .rank = If(wire.has_rank(), wire.rank()),
      .seed = If(wire.has_seed(), wire.seed()),
      .request_window = If(wire.has_request_window(), wire.request_window()),
      .history_length = If(wire.has_history_length(), wire.history_length()),
      .max_users = If(wire.has_max_users(), wire.max_users()),
      .learning_rule = If(wire.has_learning_rule(), wire.learning_rule()),
  };
}

void ToWire(const ModelConfig& config, v1::ModelConfig& wire) {
  if (config.m) wire.set_m(*config.m);
  if (config.n) wire.set_n(*config.n);
  if (config.d) wire.set_d(*config.d);
  wire.set_ids(static_cast<v1::IdKind>(config.ids));
  wire.mutable_contexts()->Assign(config.contexts.begin(), config.contexts.end());
  if (config.clock) {
    const timespec period = absl::ToTimespec(config.clock->period);
    wire.mutable_clock()->mutable_period()->set_seconds(period.tv_sec);
    wire.mutable_clock()->mutable_period()->set_nanos(static_cast<int32_t>(period.tv_nsec));
    wire.mutable_clock()->set_time_zone(config.clock->time_zone);
  }
  wire.set_engine(static_cast<v1::Engine>(config.engine));
  wire.set_loss(static_cast<v1::Loss>(config.loss));
  if (config.min_value) wire.set_min_value(*config.min_value);
  if (config.max_value) wire.set_max_value(*config.max_value);
  wire.set_raw(config.raw);
  wire.mutable_tau()->Assign(config.tau.begin(), config.tau.end());
  wire.mutable_beta()->Assign(config.beta.begin(), config.beta.end());
  if (config.lipschitz) wire.set_lipschitz(*config.lipschitz);
  if (config.horizon) wire.set_horizon(*config.horizon);
  if (config.learning_rate) wire.set_learning_rate(*config.learning_rate);
  if (config.rank) wire.set_rank(*config.rank);
  if (config.seed) wire.set_seed(*config.seed);
  if (config.request_window) wire.set_request_window(*config.request_window);
  if (config.history_length) wire.set_history_length(*config.history_length);
  if (config.max_users) wire.set_max_users(*config.max_users);
  if (config.learning_rule) wire.set_learning_rule(*config.learning_rule);
}

SnapshotInfo FromWire(const v1::Snapshot& wire) {
  return {wire.name(),
          static_cast<uint64_t>(wire.revision()),
          wire.step(),
          FromWire(wire.create_time()),
          static_cast<uint64_t>(wire.size_bytes()),
          wire.requested()};
}

void ToWire(const SnapshotInfo& snapshot, v1::Snapshot& wire) {
  wire.set_name(snapshot.name);
  wire.set_step(snapshot.step);
  wire.set_revision(static_cast<int64_t>(snapshot.revision));
  ToWire(snapshot.create_time, *wire.mutable_create_time());
  wire.set_size_bytes(static_cast<int64_t>(snapshot.size_bytes));
  wire.set_requested(snapshot.requested);
}

ModelInfo FromWire(const v1::Model& wire) {
  const v1::Statistics& statistics = wire.statistics();
  ModelInfo info = {
      .name = wire.name(),
      .state = EnumOf<ModelState>(wire.state()),
      .state_reason = wire.state_reason(),
      .config =
          wire.has_config() ? std::make_shared<ModelConfig>(FromWire(wire.config())) : nullptr,
      .step = wire.step(),
      .revision = static_cast<uint64_t>(wire.revision()),
      .statistics = {.users = statistics.users(),
                     .items = statistics.items(),
                     .memory_bytes = statistics.memory_bytes(),
                     .changes_detected = statistics.changes_detected(),
                     .recent = If(statistics.has_recent_loss(), LossesOf(statistics.recent_loss())),
                     .regret_bound = If(statistics.has_regret_bound(), statistics.regret_bound()),
                     .recent_ranking = If(statistics.has_recent_ranking(),
                                          QualityOf(statistics.recent_ranking())),
                     .outliers_tamed = statistics.outliers_tamed()},
      .journal_bytes = static_cast<uint64_t>(statistics.journal_bytes()),
      .latest_snapshot = If(wire.has_latest_snapshot(), FromWire(wire.latest_snapshot())),
  };
  for (const v1::CurvePoint& point : statistics.learning_curve()) {
    info.statistics.curve.push_back({point.step(), LossesOf(point.losses())});
  }
  for (const v1::RankingPoint& point : statistics.ranking_curve()) {
    info.statistics.ranking_curve.push_back({point.step(), QualityOf(point.quality())});
  }
  return info;
}

void ToWire(const ModelInfo& info, v1::Model& wire) {
  wire.set_name(info.name);
  if (info.config) ToWire(*info.config, *wire.mutable_config());
  wire.set_state(static_cast<v1::ModelState>(info.state));
  wire.set_state_reason(info.state_reason);
  wire.set_step(info.step);
  wire.set_revision(static_cast<int64_t>(info.revision));
  if (info.latest_snapshot) ToWire(*info.latest_snapshot, *wire.mutable_latest_snapshot());

  v1::Statistics& statistics = *wire.mutable_statistics();
  statistics.set_users(info.statistics.users);
  statistics.set_items(info.statistics.items);
  statistics.set_memory_bytes(info.statistics.memory_bytes);
  statistics.set_journal_bytes(static_cast<int64_t>(info.journal_bytes));
  statistics.set_outliers_tamed(info.statistics.outliers_tamed);
  statistics.set_changes_detected(info.statistics.changes_detected);
  if (info.statistics.recent) SetLosses(*info.statistics.recent, *statistics.mutable_recent_loss());
  if (info.statistics.regret_bound) statistics.set_regret_bound(*info.statistics.regret_bound);
  for (const CurvePoint& point : info.statistics.curve) {
    v1::CurvePoint& added = *statistics.add_learning_curve();
    added.set_step(point.step);
    SetLosses(point.losses, *added.mutable_losses());
  }
  if (const auto& recent = info.statistics.recent_ranking) {
    SetQuality(*recent, *statistics.mutable_recent_ranking());
  }
  for (const RankingPoint& point : info.statistics.ranking_curve) {
    v1::RankingPoint& added = *statistics.add_ranking_curve();
    added.set_step(point.step);
    SetQuality(point.quality, *added.mutable_quality());
  }
}

}  // namespace oteg
