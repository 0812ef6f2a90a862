#include "cli/commands.h"
#include "cli/plot.h"
#include "cli/scorecard.h"
#include "cli/settings.h"
#include "cli/terminal.h"
#include "oteg/model.h"

namespace oteg {
namespace {

constexpr int64_t kEventsBetweenUpdates = 64;

// `predictions` may be null.
absl::StatusOr<Scorecard> Play(EventFile& file, Model& model, OutputFile* predictions) {
  OTEG_RETURN_IF_ERROR(file.Start(model.config()));
  ProgressBar progress("evaluating", "events");
  Scorecard scorecard;
  for (Event event;;) {
    OTEG_ASSIGN_OR_RETURN(const bool present, file.Next(event));
    if (!present) return scorecard;
    const absl::StatusOr<FeedbackResult> result = model.Learn(event);
    if (!result.ok()) {
      OTEG_RETURN_IF_ERROR(file.Reject(result.status()));
      continue;
    }
    scorecard.Add(result->prediction, *event.value);
    if (predictions != nullptr)
      OTEG_RETURN_IF_ERROR(predictions->Write(fmt::format("{}\n", result->prediction)));
    if (scorecard.events() % kEventsBetweenUpdates == 0)
      progress.Update(scorecard.events(), file.progress());
  }
}

Plot LearningCurve(const std::string& path, const Model& model) {
  Plot plot{"Learning curve on " + path.substr(path.rfind('/') + 1),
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

}  // namespace

absl::Status RunEvaluate(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(ModelConfig config, ConfigOf(arguments.model_flags));
  if (config.loss == Loss::kCustom)
    return Invalid("--loss custom: takes gradients, and a file gives values");
  OTEG_ASSIGN_OR_RETURN(const auto file, EventFile::Open(arguments.path, arguments.file, Tell));
  OTEG_RETURN_IF_ERROR(file->Complete(config));
  OTEG_ASSIGN_OR_RETURN(Model model, Model::Create(config));
  // Opened first, so that a wrong path costs no run.
  const auto open = [](const std::string& path) {
    return path.empty() ? std::unique_ptr<OutputFile>() : OutputFile::Create(path);
  };
  OTEG_ASSIGN_OR_RETURN(const auto predictions, open(arguments.predictions_path));
  OTEG_ASSIGN_OR_RETURN(const auto plot, open(arguments.plot_path));

  OTEG_ASSIGN_OR_RETURN(const Scorecard scorecard, Play(*file, model, predictions.get()));
  OTEG_RETURN_IF_ERROR(scorecard.CheckNotEmpty(*file));
  if (predictions) OTEG_RETURN_IF_ERROR(predictions->Commit());
  if (plot) {
    OTEG_RETURN_IF_ERROR(plot->Write(ToSvg(LearningCurve(arguments.path, model))));
    OTEG_RETURN_IF_ERROR(plot->Commit());
  }
  const Statistics statistics = model.GetStatistics();
  Json json = scorecard.ToJson(*file);
  json.update({{"engine", NameOf(model.config().engine)},
               {"users", statistics.users},
               {"items", statistics.items},
               {"slices", *model.config().d},
               {"recent_loss", JsonOf(*statistics.recent)}});
  return Report(arguments, json,
                fmt::format("model        {}\n{}\nrecent loss  {}", Summary(model.config()),
                            scorecard.ToText(*file), Summary(*statistics.recent)));
}

}  // namespace oteg
