#include "cli/catalog_match.h"
#include "cli/commands.h"
#include "cli/plot.h"
#include "cli/preview.h"
#include "cli/settings.h"
#include "cli/target.h"
#include "evaluation/findings.h"
#include "evaluation/player.h"
#include "files/item_file.h"
#include "files/user_file.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kDescribedAtOnce = 1000;

Plot RankingCurve(const std::string& title, const Statistics& statistics) {
  Plot plot{title,
            "events learnt",
            "quality of the top 10, before learning",
            {{"model: NDCG"}, {"model: hit rate"}, {"trending: NDCG"}, {"trending: hit rate"}}};
  // One point rests on few samples, so several are drawn as one.
  const std::span<const RankingPoint> curve = statistics.ranking_curve;
  const size_t group = (curve.size() + 23) / 24;
  for (size_t first = 0; first < curve.size(); first += group) {
    const auto points = curve.subspan(first, std::min(group, curve.size() - first));
    const auto [model, trending] = MeanOf(points, first == 0 ? 0 : curve[first - 1].step);
    const std::array figures = {model.ndcg, model.hit_rate, trending.ndcg, trending.hit_rate};
    for (size_t at = 0; at < figures.size(); ++at) {
      plot.series[at].points.emplace_back(points.back().step, figures[at]);
    }
  }
  return plot;
}

Plot LearningCurve(const std::string& path, const Model& model) {
  const std::string title = "Learning curve on " + path.substr(path.rfind('/') + 1);
  if (model.config().loss == Loss::kRanking) return RankingCurve(title, model.GetStatistics());
  Plot plot{title,
            "events learnt",
            fmt::format("mean {} loss, before learning", NameOf(model.config().loss)),
            {{"model"}, {"baseline alone"}, {"running mean"}}};
  for (const CurvePoint& point : model.GetStatistics().curve) {
    plot.series[0].points.emplace_back(point.step, point.losses.model);
    plot.series[1].points.emplace_back(point.step, point.losses.baseline);
    plot.series[2].points.emplace_back(point.step, point.losses.running_mean);
  }
  return plot;
}

absl::Status CheckFlagsFit(const Arguments& arguments, const ModelConfig& config) {
  if (config.loss == Loss::kCustom)
    return Invalid("--loss custom: takes gradients, and a file gives values");
  if (arguments.coverage != 0 && config.loss == Loss::kLogistic) {
    return Invalid(
        "--coverage: under logistic loss an interval holds a probability, which no file shows");
  }
  for (const auto& [flag, value] : {std::pair("--html", &arguments.html_path),
                                    {"--split-at", &arguments.time},
                                    {"--items", &arguments.items.path},
                                    {"--users", &arguments.users.path}}) {
    if (!value->empty() && config.loss != Loss::kRanking)
      return Invalid("{}: needs --loss ranking", flag);
  }
  std::vector<std::string> paths = arguments.paths;
  paths.insert(paths.end(), {arguments.predictions_path, arguments.plot_path, arguments.html_path,
                             arguments.items.path, arguments.users.path});
  return CheckDistinct(paths);
}

absl::StatusOr<std::optional<absl::Time>> SplitOf(const Arguments& arguments,
                                                  const ModelConfig& config) {
  if (arguments.time.empty()) return std::nullopt;
  if (arguments.file.order == PlayOrder::kFile || arguments.file.order == PlayOrder::kShuffled)
    return Invalid("--split-at: needs the rows in time order, so leave out --order");
  const std::optional<absl::Time> split = ParseMoment(config, arguments.time);
  if (split) return split;
  return Invalid("--split-at {}: must be a time, such as 2024-06-01 or a Unix time",
                 Quoted(arguments.time));
}

// Gives the model the files of items and users, and returns the items. What is for sale now says
// nothing of what was for sale then, so none is hidden.
absl::StatusOr<std::vector<Item>> Describe(const Arguments& arguments, Model& model) {
  const auto in_batches = [](auto all, const auto& set) -> absl::Status {
    for (size_t at = 0; at < all.size(); at += kDescribedAtOnce)
      OTEG_RETURN_IF_ERROR(set(all.subspan(at, std::min(kDescribedAtOnce, all.size() - at))));
    return absl::OkStatus();
  };
  if (const auto& [path, options] = arguments.users; !path.empty()) {
    OTEG_ASSIGN_OR_RETURN(const auto users, ReadUserFile(path, options, model.config(), Tell));
    OTEG_RETURN_IF_ERROR(
        in_batches(std::span(users), [&](auto some) { return model.SetUsers(some); }));
  }
  const auto& [path, options] = arguments.items;
  if (path.empty()) return std::vector<Item>();
  OTEG_ASSIGN_OR_RETURN(ItemTable table, ReadItemFile(path, options, model.config(), Tell));
  for (Item& item : table.items) {
    item.hidden = false;
    item.expire_time.reset();
  }
  OTEG_RETURN_IF_ERROR(
      in_batches(std::span(table.items), [&](auto some) { return model.SetItems(some); }));
  return std::move(table.items);
}

absl::StatusOr<Findings> FindingsOf(Trial& trial, const EventFile& file,
                                    const std::vector<Item>& items) {
  Findings findings = {.source = file.name().substr(file.name().rfind('/') + 1)};
  OTEG_ASSIGN_OR_RETURN(findings.comparison, trial.Finish());
  if (!file.leak().empty()) {
    findings.comparison.verdict = fmt::format(
        "No verdict: the rows are {}, so these figures say nothing of live use.", file.leak());
  }
  findings.examples = trial.examples();
  for (const Item& item : items) findings.titles[item.id] = item.title;
  const auto was_taken = [&](const Item& item) { return trial.WasTaken(item.id); };
  if (!items.empty() && !findings.examples.empty() && std::ranges::none_of(items, was_taken))
    WarnOfOtherIds(findings.examples[0].taken[0], items[0].id);
  return findings;
}

absl::Status ReportEvaluation(const Arguments& arguments, const EventFile& file, const Model& model,
                              const Player& player, const std::optional<Findings>& findings) {
  const Scorecard& scorecard = player.scorecard();
  const Statistics statistics = model.GetStatistics();
  Json json = scorecard.ToJson(file);
  json.update({{"engine", NameOf(model.config().engine)},
               {"users", statistics.users},
               {"items", statistics.items},
               {"slices", *model.config().d}});
  std::string text =
      fmt::format("model        {}\n{}", Summary(model.config()), scorecard.ToText(file));
  if (arguments.coverage != 0) {
    const double share =
        static_cast<double>(player.covered()) / static_cast<double>(scorecard.events());
    json["covered"] = share;
    text += fmt::format("\ncovered      {:.3f} of the values, by intervals for {}", share,
                        arguments.coverage);
  }
  json.update({{"outliers_tamed", statistics.outliers_tamed},
               {"changes_detected", statistics.changes_detected}});
  if (statistics.outliers_tamed > 0)
    text += fmt::format("\noutliers     {} tamed", statistics.outliers_tamed);
  if (statistics.recent) {
    json["recent_loss"] = JsonOf(*statistics.recent);
    text += "\nrecent loss  " + Summary(*statistics.recent);
  }
  if (!findings) return Report(arguments, json, text);

  const auto quality_of = [&](std::string_view family) {
    const auto& all = findings->comparison.standings;
    const Standing& standing =
        *std::ranges::find(all, family, [](const Standing& each) { return each.method.family; });
    return TopTen{standing.hit_rates[kAllTakes].value_or(Estimate()).value, standing.ndcg.value};
  };
  const RankingQuality whole = {quality_of(kModelFamily), quality_of("trending")};
  json["ranking"] = JsonOf(whole);
  text += "\ntop 10       " + Summary(whole);
  if (statistics.recent_ranking) json["recent_ranking"] = JsonOf(*statistics.recent_ranking);
  json["comparison"] = JsonOf(*findings);
  return Report(arguments, json, text + '\n' + Details(*findings));
}

}  // namespace

absl::Status RunEvaluate(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(ModelConfig config, ConfigOf(arguments.model_flags));
  OTEG_RETURN_IF_ERROR(CheckFlagsFit(arguments, config));
  OTEG_ASSIGN_OR_RETURN(const std::optional<absl::Time> split, SplitOf(arguments, config));
  OTEG_ASSIGN_OR_RETURN(FileOptions options, FileOptionsFor(arguments.file, config.loss));
  if (split) options.order = PlayOrder::kTime;
  OTEG_ASSIGN_OR_RETURN(const auto file, EventFile::Open(arguments.paths, options, Tell));
  if (split && !file->traits().has_time)
    return Invalid("--split-at: needs a time column: choose one with --time");
  OTEG_RETURN_IF_ERROR(file->Complete(config));
  if (arguments.dry_run) {
    OTEG_ASSIGN_OR_RETURN(config, Resolve(config));
    return Preview(arguments, *file, config);
  }
  OTEG_ASSIGN_OR_RETURN(Model model, Model::Create(config));
  OTEG_RETURN_IF_ERROR(
      Prefixed("--", model.PredictWithin(std::span<const Cell>(), arguments.coverage).status()));
  // Opened first, so that a wrong path costs no run.
  const auto open = [](const std::string& path) {
    return path.empty() ? std::unique_ptr<OutputFile>() : OutputFile::Create(path);
  };
  OTEG_ASSIGN_OR_RETURN(const auto predictions, open(arguments.predictions_path));
  OTEG_ASSIGN_OR_RETURN(const auto plot, open(arguments.plot_path));
  OTEG_ASSIGN_OR_RETURN(const auto page, open(arguments.html_path));

  std::optional<Model> bare;
  if (!(arguments.items.path + arguments.users.path).empty()) {
    OTEG_ASSIGN_OR_RETURN(bare, Model::Create(config));
  }
  OTEG_ASSIGN_OR_RETURN(const std::vector<Item> items, Describe(arguments, model));
  Player::Extras extras = {predictions.get(), arguments.coverage, nullptr, bare ? &*bare : nullptr};
  std::optional<Trial> trial;
  if (config.loss == Loss::kRanking) extras.trial = &trial.emplace(model, extras.bare, split);
  OTEG_RETURN_IF_ERROR(StartWithProgress(*file, model.config()));
  Player player(*file, model, extras);
  OTEG_RETURN_IF_ERROR(player.Play());
  if (!split) OTEG_RETURN_IF_ERROR(player.scorecard().CheckNotEmpty(*file));

  std::optional<Findings> findings;
  if (trial) {
    for (const Item& item : items) trial->NumberOf(item.id);
    OTEG_ASSIGN_OR_RETURN(findings, FindingsOf(*trial, *file, items));
    findings->events = player.scorecard().events();
    findings->split = split;
    if (page) OTEG_RETURN_IF_ERROR(page->Write(HtmlOf(*findings)));
  }
  if (plot) OTEG_RETURN_IF_ERROR(plot->Write(ToSvg(LearningCurve(file->name(), model))));
  for (OutputFile* output : {predictions.get(), plot.get(), page.get()}) {
    if (output != nullptr) OTEG_RETURN_IF_ERROR(output->Commit());
  }
  return ReportEvaluation(arguments, *file, model, player, findings);
}

}  // namespace oteg
