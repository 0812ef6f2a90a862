#include "cli/report.h"

#include <algorithm>
#include <array>
#include <cstdio>

#include "absl/strings/str_join.h"
#include "cli/settings.h"
#include "cli/terminal.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

std::string TimeText(absl::Time time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", time, absl::UTCTimeZone());
}

// The model's curve in a row of bars. Its first point, which can dwarf the rest, sets no scale.
std::string Sparkline(const std::vector<double>& curve) {
  constexpr std::array kBars = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
  const size_t group = (curve.size() + 47) / 48;
  std::vector<double> means;
  for (size_t start = 0; start < curve.size(); start += group) {
    const size_t end = std::min(curve.size(), start + group);
    double& mean = means.emplace_back();
    for (size_t at = start; at < end; ++at) mean += curve[at] / static_cast<double>(end - start);
  }
  const auto [low, high] = std::minmax_element(means.begin() + 1, means.end());
  std::string bars;
  for (const double mean : means) {
    const double height = *high > *low ? std::clamp((mean - *low) / (*high - *low), 0.0, 0.999) : 0;
    bars += kBars[static_cast<size_t>(height * kBars.size())];
  }
  return fmt::format("{}  (from {:.4g} to {:.4g})", bars, means[1], means.back());
}

}  // namespace

absl::Status Report(const Arguments& arguments, const Json& json, const std::string& text) {
  const std::string output =
      arguments.json ? json.dump(-1, ' ', true, Json::error_handler_t::replace) : text;
  if (output.empty() || (std::puts(output.c_str()) >= 0 && std::fflush(stdout) == 0))
    return absl::OkStatus();
  return absl::FailedPreconditionError("cannot write to standard output");
}

void TellIfUnknown(const Arguments& arguments, bool unknown, std::string_view role) {
  if (unknown && !arguments.json)
    Tell(fmt::format("no feedback has named this {}, so the tensor adds nothing", role));
}

Json JsonOf(const Id& id) {
  const auto* index = std::get_if<int64_t>(&id);
  return index != nullptr ? Json(*index) : Json(TextOf(id));
}

Json JsonOfItem(const Id& id) {
  return {{std::holds_alternative<std::string>(id) ? "item" : "j", JsonOf(id)}};
}
Json JsonOfUser(const Id& id) {
  return {{std::holds_alternative<std::string>(id) ? "user" : "i", JsonOf(id)}};
}

Json JsonOf(const Losses& losses) {
  return {{"model", losses.model},
          {"baseline", losses.baseline},
          {"running_mean", losses.running_mean}};
}

Json JsonOf(const RankingQuality& quality) {
  const auto of = [](TopTen top) { return Json{{"hit_rate", top.hit_rate}, {"ndcg", top.ndcg}}; };
  return {{"model", of(quality.model)}, {"trending", of(quality.trending)}};
}

Json JsonOf(const Reasons& reasons) {
  Json led_by = Json::array();
  for (const Id& item : reasons.led_by) led_by.push_back(JsonOf(item));
  Json json = {
      {"led_by", led_by},     {"trending", reasons.trending}, {"in_history", reasons.in_history},
      {"tags", reasons.tags}, {"words", reasons.words},       {"filler", reasons.filler}};
  if (reasons.pinned) json["pinned"] = true;
  if (reasons.boost) json["boost"] = *reasons.boost;
  if (reasons.replaces_capped) json["replaces_capped"] = true;
  return json;
}

Json JsonOf(const SnapshotInfo& snapshot) {
  return {{"name", snapshot.name},
          {"step", snapshot.step},
          {"revision", snapshot.revision},
          {"create_time", TimeText(snapshot.create_time)},
          {"size_bytes", snapshot.size_bytes},
          {"requested", snapshot.requested}};
}

Json JsonOf(const ModelInfo& info) {
  const Statistics& statistics = info.statistics;
  Json sizes = {{"users", statistics.users},
                {"items", statistics.items},
                {"memory_bytes", statistics.memory_bytes},
                {"journal_bytes", info.journal_bytes},
                {"changes_detected", statistics.changes_detected},
                {"outliers_tamed", statistics.outliers_tamed}};
  if (statistics.recent) sizes["recent_loss"] = JsonOf(*statistics.recent);
  if (statistics.regret_bound) sizes["regret_bound"] = *statistics.regret_bound;
  for (const CurvePoint& point : statistics.curve) {
    sizes["learning_curve"].push_back({{"step", point.step}, {"losses", JsonOf(point.losses)}});
  }
  if (statistics.recent_ranking) sizes["recent_ranking"] = JsonOf(*statistics.recent_ranking);
  for (const RankingPoint& point : statistics.ranking_curve) {
    sizes["ranking_curve"].push_back({{"step", point.step}, {"quality", JsonOf(point.quality)}});
  }
  Json json = {{"name", info.name},
               {"state", NameOf(info.state)},
               {"step", info.step},
               {"revision", info.revision},
               {"statistics", sizes}};
  if (!info.state_reason.empty()) json["state_reason"] = info.state_reason;
  if (info.config) json["config"] = Json::parse(ConfigAsJson(*info.config), nullptr, false);
  if (info.latest_snapshot) json["latest_snapshot"] = JsonOf(*info.latest_snapshot);
  return json;
}

RankingQuality MeanOf(std::span<const RankingPoint> points, int64_t start) {
  RankingQuality mean;
  int64_t before = start;
  for (const auto& [step, quality] : points) {
    const double share = static_cast<double>(step - std::exchange(before, step)) /
                         static_cast<double>(points.back().step - start);
    for (const auto list : {&RankingQuality::model, &RankingQuality::trending}) {
      (mean.*list).hit_rate += share * (quality.*list).hit_rate;
      (mean.*list).ndcg += share * (quality.*list).ndcg;
    }
  }
  return mean;
}

std::string_view NameOf(ModelState state) {
  if (state == ModelState::kReady) return "ready";
  if (state == ModelState::kRecovering) return "recovering";
  if (state == ModelState::kOutOfMemory) return "no memory";
  return state == ModelState::kReadOnly ? "read-only" : "damaged";
}

std::string Summary(const ModelConfig& config) {
  const auto size = [](std::optional<int64_t> axis) {
    return axis ? std::to_string(*axis) : "any";
  };
  return fmt::format("{}{} engine, {} x {} x {}, {} ids, {} loss", config.raw ? "raw " : "",
                     NameOf(config.engine), size(config.m), size(config.n), size(config.d),
                     NameOf(config.ids), NameOf(config.loss));
}

std::string Summary(const Losses& losses) {
  return fmt::format("{:.5g} (baseline alone {:.5g}, running mean {:.5g})", losses.model,
                     losses.baseline, losses.running_mean);
}

std::string Summary(const RankingQuality& quality) {
  return fmt::format("hit rate {:.3f}, NDCG {:.3f} (a trending list: {:.3f}, {:.3f})",
                     quality.model.hit_rate, quality.model.ndcg, quality.trending.hit_rate,
                     quality.trending.ndcg);
}

std::string Summary(const Reasons& reasons) {
  std::string text;
  for (const Id& item : reasons.led_by) {
    text += (text.empty() ? "goes with " : ", ") + Printable(TextOf(item));
  }
  const auto add = [&](const std::string& part) { text += (text.empty() ? "" : "; ") + part; };
  if (!reasons.tags.empty()) add("tagged " + Printable(absl::StrJoin(reasons.tags, ", ")));
  if (!reasons.words.empty()) add("title has " + Printable(absl::StrJoin(reasons.words, ", ")));
  if (reasons.in_history) add("seen before");
  if (reasons.trending) add("trending");
  if (reasons.pinned) add("pinned");
  if (reasons.boost) add(fmt::format("boosted by {:.3g}", *reasons.boost));
  if (reasons.replaces_capped) add("in place of a capped item");
  if (reasons.filler) add("best of the rest");
  return text;
}

std::string Summary(const SnapshotInfo& snapshot) {
  return fmt::format("{}: step {}, {}, taken {}{}", Printable(snapshot.name), snapshot.step,
                     HumanBytes(static_cast<double>(snapshot.size_bytes)),
                     TimeText(snapshot.create_time), snapshot.requested ? ", on request" : "");
}

std::string Details(const ModelInfo& info) {
  const Statistics& statistics = info.statistics;
  std::string text = Printable(info.name) + ": " + std::string(NameOf(info.state));
  const auto add = [&](std::string_view label, const std::string& value) {
    text += fmt::format("\n  {:<13}{}", label, Printable(value));
  };
  if (!info.state_reason.empty()) add("reason", info.state_reason);
  if (!info.config) return text;
  const ModelConfig& config = *info.config;
  add("config",
      fmt::format("{}, learning rule {}", Summary(config), config.learning_rule.value_or(1)));
  if (config.clock)
    add("clock", absl::FormatDuration(config.clock->period) + " in " + config.clock->time_zone);
  std::string contexts;
  for (const std::string& label : config.contexts)
    contexts += (contexts.empty() ? "" : ", ") + label;
  if (!contexts.empty()) add("contexts", contexts);
  add("learnt", fmt::format("{} events from {} users and {} items (revision {})", info.step,
                            statistics.users, statistics.items, info.revision));
  add("size", fmt::format("{} in memory, {} of journal",
                          HumanBytes(static_cast<double>(statistics.memory_bytes)),
                          HumanBytes(static_cast<double>(info.journal_bytes))));
  if (info.latest_snapshot) add("snapshot", Summary(*info.latest_snapshot));
  if (statistics.recent) add("recent loss", Summary(*statistics.recent));
  if (statistics.recent_ranking) add("top 10", Summary(*statistics.recent_ranking));
  std::vector<double> curve;
  curve.reserve(statistics.curve.size() + statistics.ranking_curve.size());
  for (const CurvePoint& point : statistics.curve) curve.push_back(point.losses.model);
  for (const RankingPoint& point : statistics.ranking_curve)
    curve.push_back(point.quality.model.ndcg);
  if (curve.size() > 2) add(statistics.recent ? "loss so far" : "NDCG so far", Sparkline(curve));
  if (statistics.outliers_tamed > 0)
    add("outliers", fmt::format("{} tamed", statistics.outliers_tamed));
  if (statistics.changes_detected > 0)
    add("data changed", fmt::format("{} time(s)", statistics.changes_detected));
  if (statistics.regret_bound) add("regret bound", fmt::format("{:.6g}", *statistics.regret_bound));
  return text;
}

}  // namespace oteg
