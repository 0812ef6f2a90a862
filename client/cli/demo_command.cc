#include <numbers>
#include <random>

#include "cli/commands.h"
#include "cli/scorecard.h"
#include "cli/settings.h"

namespace oteg {
namespace {

constexpr int64_t kUsers = 60;
constexpr int64_t kItems = 40;
constexpr int64_t kDays = 7;
constexpr int64_t kRounds = 15;
constexpr int64_t kBatchSize = 500;
constexpr double kNoise = 0.25;

// Ratings from 1 to 5: a bias for each user and item, a taste that lasts, and one that turns
// with the day of the week.
class RatingsCube {
 public:
  RatingsCube() : users_(Draw(kUsers)), items_(Draw(kItems)) {}

  Event Sample() {
    const auto i = static_cast<int64_t>(random_() % kUsers);
    const auto j = static_cast<int64_t>(random_() % kItems);
    const auto k = static_cast<int64_t>(random_() % kDays);
    const Traits& user = users_[i];
    const Traits& item = items_[j];
    const double weekday = std::cos(2 * std::numbers::pi * static_cast<double>(k) / kDays);
    const double rating = 3 + 0.35 * (user[0] + item[0]) + 0.5 * user[1] * item[1] +
                          0.6 * user[2] * item[2] * weekday;
    return {.cell = {i, j, k}, .value = std::clamp(rating + kNoise * normal_(random_), 1.0, 5.0)};
  }

 private:
  using Traits = std::array<double, 3>;

  std::vector<Traits> Draw(size_t count) {
    std::vector<Traits> all(count);
    for (Traits& traits : all) traits = {normal_(random_), normal_(random_), normal_(random_)};
    return all;
  }

  std::mt19937_64 random_{2015};  // NOLINT(cert-msc*): the same demo every time
  std::normal_distribution<double> normal_;
  std::vector<Traits> users_;
  std::vector<Traits> items_;
};

absl::Status Stream(const Arguments& arguments, Client& client, const std::string& model) {
  if (!arguments.json) {
    fmt::print(
        "Streaming {} ratings of {} items by {} users over {} weekdays. Their noise alone gives an "
        "RMSE of {}.\n\n"
        "  events  RMSE before learning\n",
        arguments.events, kItems, kUsers, kDays, kNoise);
  }
  RatingsCube cube;
  Json rounds = Json::array();
  double first_rmse = 0;
  for (int64_t round = 1, sent = 0; round <= kRounds; ++round) {
    Scorecard scorecard;
    for (const int64_t end = arguments.events * round / kRounds; sent < end;) {
      std::vector<Event> batch(std::min(kBatchSize, end - sent));
      for (Event& event : batch) event = cube.Sample();
      OTEG_ASSIGN_OR_RETURN(const FeedbackReply reply, client.BatchFeedback(model, batch));
      for (size_t at = 0; at < batch.size(); ++at)
        scorecard.Add(reply.results[at].prediction, *batch[at].value);
      sent += std::ssize(batch);
    }
    if (round == 1) first_rmse = scorecard.rmse();
    rounds.push_back({{"step", sent}, {"rmse", scorecard.rmse()}});
    const auto bar = static_cast<size_t>(std::min(60.0, 45 * scorecard.rmse() / first_rmse));
    if (!arguments.json)
      fmt::print("{:>8}  {:.3f} {}\n", sent, scorecard.rmse(), std::string(bar, '#'));
    std::fflush(stdout);
  }
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info, client.GetModel(model));
  return Report(
      arguments, {{"rounds", rounds}, {"model", JsonOf(info)}},
      fmt::format("\nrecent squared loss: {}", Summary(info.statistics.recent.value_or(Losses()))));
}

}  // namespace

absl::Status RunDemo(const Arguments& arguments) {
  OTEG_ASSIGN_OR_RETURN(Client client, Connect(arguments));
  const bool keep = !arguments.model.empty();
  const std::string model =
      keep ? arguments.model : fmt::format("demo-{:08x}", std::random_device()());
  OTEG_RETURN_IF_ERROR(
      client
          .CreateModel(model,
                       {.m = kUsers, .n = kItems, .d = kDays, .min_value = 1, .max_value = 5})
          .status());
  absl::Status status = Stream(arguments, client, model);
  if (!keep) status.Update(client.DeleteModel(model));
  return status;
}

}  // namespace oteg
