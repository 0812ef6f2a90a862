#include "cli/commands.h"
#include "cli/demo_data.h"
#include "cli/scorecard.h"
#include "cli/settings.h"

namespace oteg {
namespace {

constexpr int64_t kRounds = 15;
constexpr int64_t kDemoBatchSize = 500;

// Streams to one model in rounds, and prints as it goes unless the result is to be JSON.
class Act {
 public:
  Act(const Arguments& arguments, Client& client, const std::string& model)
      : arguments_(arguments), client_(client), model_(model) {}

  absl::StatusOr<Json> PlayRatings() {
    Say(fmt::format(
        "Streaming {} ratings of {} items by {} users over {} weekdays. Their noise alone gives an "
        "RMSE of {}.\n\n"
        "  events  RMSE before learning",
        arguments_.events, RatingsCube::kItems, RatingsCube::kUsers, kDemoDays,
        RatingsCube::kNoise));
    RatingsCube cube;
    Json rounds = Json::array();
    double first_rmse = 0;
    for (int64_t round = 1; round <= kRounds; ++round) {
      OTEG_ASSIGN_OR_RETURN(const Scorecard scores,
                            SendRound(round, [&] { return cube.Sample(); }));
      if (round == 1) first_rmse = scores.rmse();
      rounds.push_back({{"step", sent_}, {"rmse", scores.rmse()}});
      Say(fmt::format("{:>8}  {:.3f} {}", sent_, scores.rmse(),
                      Bar(0.75 * scores.rmse() / first_rmse)));
    }
    OTEG_ASSIGN_OR_RETURN(const ModelInfo info, client_.GetModel(model_));
    Say("\nrecent squared loss: " + Summary(info.statistics.recent.value_or(Losses())));
    return Json{{"rounds", rounds}, {"model", JsonOf(info)}};
  }

  absl::StatusOr<Json> PlayClicks() {
    Say(fmt::format(
        "\nStreaming {} clicks on {} items by {} shoppers. How often is the next click in the top "
        "10?\n\n"
        "  events  trending  model",
        arguments_.events, Shop::kItems, Shop::kShoppers));
    Shop shop;
    Json rounds = Json::array();
    ModelInfo info;
    for (int64_t round = 1; round <= kRounds; ++round) {
      OTEG_RETURN_IF_ERROR(SendRound(round, [&] { return shop.Sample(); }).status());
      OTEG_ASSIGN_OR_RETURN(info, client_.GetModel(model_));
      const RankingQuality quality = info.statistics.recent_ranking.value_or(RankingQuality());
      rounds.push_back({{"step", sent_}, {"quality", JsonOf(quality)}});
      Say(fmt::format("{:>8}  {:>8.3f}  {:.3f} {}", sent_, quality.trending.hit_rate,
                      quality.model.hit_rate, Bar(quality.model.hit_rate)));
    }
    const RecommendQuery visitor = {
        .slice = 0, .count = 3, .recent = {"tea-3"}, .exclude_seen = true, .explain = true};
    OTEG_ASSIGN_OR_RETURN(const auto answer, client_.Recommend(model_, visitor));
    Say("\nFor a new visitor who has just looked at tea-3:");
    for (const ScoredItem& scored : answer.value.items) {
      Say(fmt::format("  {:<10} {}", TextOf(scored.item),
                      Summary(scored.reasons.value_or(Reasons()))));
    }
    return Json{{"rounds", rounds}, {"model", JsonOf(info)}};
  }

 private:
  static std::string Bar(double share) {
    return std::string(static_cast<size_t>(60 * std::min(1.0, share)), '#');
  }

  void Say(const std::string& line) const {
    if (!arguments_.json) fmt::print("{}\n", line);
    std::fflush(stdout);
  }

  absl::StatusOr<Scorecard> SendRound(int64_t round, absl::FunctionRef<Event()> sample) {
    Scorecard scorecard(Loss::kSquared);
    for (const int64_t end = arguments_.events * round / kRounds; sent_ < end;) {
      std::vector<Event> batch(std::min(kDemoBatchSize, end - sent_));
      std::ranges::generate(batch, sample);
      OTEG_ASSIGN_OR_RETURN(const FeedbackReply reply, client_.BatchFeedback(model_, batch));
      for (size_t at = 0; at < batch.size(); ++at) {
        if (batch[at].value) scorecard.Add(reply.results[at].prediction, *batch[at].value);
      }
      sent_ += std::ssize(batch);
    }
    return scorecard;
  }

  const Arguments& arguments_;
  Client& client_;
  const std::string& model_;
  int64_t sent_ = 0;
};

// Plays an act on a new model, which is then deleted unless `keep` names it.
absl::StatusOr<Json> Stage(const Arguments& arguments, Client& client, const std::string& keep,
                           const ModelConfig& config, absl::StatusOr<Json> (Act::*play)()) {
  const std::string model =
      keep.empty() ? fmt::format("demo-{:08x}", std::random_device()()) : keep;
  OTEG_RETURN_IF_ERROR(client.CreateModel(model, config).status());
  absl::StatusOr<Json> result = (Act(arguments, client, model).*play)();
  const absl::Status deleted = keep.empty() ? client.DeleteModel(model) : absl::OkStatus();
  if (result.ok()) OTEG_RETURN_IF_ERROR(deleted);
  return result;
}

}  // namespace

absl::Status RunDemo(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  const ModelConfig ratings = {.m = RatingsCube::kUsers,
                               .n = RatingsCube::kItems,
                               .d = kDemoDays,
                               .min_value = 1,
                               .max_value = 5};
  const ModelConfig clicks = {
      .d = kDemoDays, .clock = Clock{absl::Hours(24 * kDemoDays)}, .loss = Loss::kRanking};
  OTEG_ASSIGN_OR_RETURN(Json json,
                        Stage(arguments, client, arguments.model, ratings, &Act::PlayRatings));
  OTEG_ASSIGN_OR_RETURN(
      json["ranking"], Stage(arguments, client, arguments.ranking_model, clicks, &Act::PlayClicks));
  return Report(arguments, json, "");
}

}  // namespace oteg
