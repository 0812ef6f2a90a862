// A ranking model in a simulated shop, where people click only on what it shows them.
// docs/accuracy.md has the method.
#include <Eigen/Dense>
#include <Eigen/Sparse>
#include <cmath>
#include <deque>
#include <set>

#include "absl/strings/numbers.h"
#include "click_log.h"
#include "measure.h"

namespace oteg {
namespace {

constexpr size_t kLiveEvents = 12'000;
constexpr int kTasteRank = 32;
constexpr int kListLength = 10;

int64_t IndexOf(const Id& id) { return std::get<int64_t>(id); }
double AttentionAt(size_t place) { return std::pow(static_cast<double>(place + 1), -0.7); }

// Who would click what: a low-rank fit to the whole log, and an appeal that only showing reveals.
class Tastes {
 public:
  Tastes(const ClickLog& log, Random& random) {
    std::set<std::pair<int64_t, int64_t>> cells;
    int64_t users = 0;
    int64_t items = 0;
    for (const Event& event : log.events) {
      const auto [user, item] =
          *cells.emplace(IndexOf(event.cell.user), IndexOf(event.cell.item)).first;
      users = std::max(users, user + 1);
      items = std::max(items, item + 1);
    }
    Eigen::ArrayXf of_user = Eigen::ArrayXf::Zero(users);
    Eigen::ArrayXf of_item = Eigen::ArrayXf::Constant(items, 10);
    for (const auto& [user, item] : cells) {
      ++of_user[user];
      ++of_item[item];
    }
    Eigen::SparseMatrix<float, Eigen::RowMajor> taken(users, items);
    taken.reserve(of_user.cast<int>());
    for (const auto& [user, item] : cells)
      taken.insert(user, item) = 1 / std::sqrt(of_user[user] * std::sqrt(of_item[item]));
    const auto normal = [&] { return static_cast<float>(random.Normal()); };
    items_ = Eigen::MatrixXf::NullaryExpr(items, kTasteRank, normal);
    for (int round = 0; round < 4; ++round) {
      items_ = taken.transpose() * (taken * items_).eval();
      for (int column = 0; column < kTasteRank; ++column) {
        for (int earlier = 0; earlier < column; ++earlier)
          items_.col(column) -= items_.col(earlier).dot(items_.col(column)) * items_.col(earlier);
        items_.col(column).normalize();
      }
    }
    users_ = taken * items_;
    directions_ = items_.array().colwise() / (items_.rowwise().norm().array() + 0.03F);
    appeal_ = (0.5F * Eigen::ArrayXf::NullaryExpr(items, normal)).exp();
  }

  int64_t users() const { return users_.rows(); }
  int64_t items() const { return items_.rows(); }
  // Of a click on each item, in first place and on a first showing.
  Eigen::ArrayXf Chances(int64_t user, std::optional<int64_t> product) const {
    Eigen::ArrayXf fit = FitOf(items_ * users_.row(user).transpose());
    if (product)
      fit = FitOf(directions_ * directions_.row(*product).transpose()).cube() * (1 + fit) / 2;
    return (0.3F * fit * appeal_).min(0.9F);
  }

 private:
  // The twenty best fit fully.
  static Eigen::ArrayXf FitOf(const Eigen::VectorXf& products) {
    std::array<float, 20> best{};
    std::ranges::partial_sort_copy(products, best, std::greater());
    return (products.array() / std::max(1e-6F, best.back())).max(0.01F).min(1.0F);
  }

  Eigen::MatrixXf users_;
  Eigen::MatrixXf items_;
  Eigen::MatrixXf directions_;
  Eigen::ArrayXf appeal_;
};

struct Conditions {
  bool lists = true;     // Outcomes are sent as reports and clicks,
  bool values = false;   // or as plain values.
  bool similar = false;  // A product's page asks for SimilarItems.
  absl::Duration click_delay;
  double lost_reports = 0;
  uint64_t seed = 0;
};

class LiveShop {
 public:
  LiveShop(const ClickLog& log, const Conditions& conditions)
      : log_(log), conditions_(conditions), random_(conditions.seed), tastes_(log, random_) {}

  void Play() {
    const size_t half = log_.events.size() / 2;
    for (const Event& event : std::span(log_.events).first(half)) Find(event);
    const size_t count = std::min(kLiveEvents, half);
    double gain = 0;
    for (size_t at = 0; at < count; ++at) {
      const Event& event = log_.events[half + at];
      stage_ = at >= count / 2 ? 2 : at >= count / 24 ? 1 : 0;
      for (; !clicks_.empty() && clicks_.front().time <= event.time; clicks_.pop_front())
        Must(model_.Learn(clicks_.front()));
      const int64_t like =
          IndexOf(log_.events[random_.Below(std::ssize(log_.events) / 2)].cell.user);
      Visit(random_.Uniform() < 0.3 ? tastes_.users() + model_.step() : like, like, event.time, {});
      if (stage_ == 2) {
        const auto list =
            Must(model_.Recommend({.user = event.cell.user, .time = event.time})).items;
        const auto found = std::ranges::find(list, event.cell.item, &ScoredItem::item);
        if (found != list.end()) gain += 1 / std::log2(found - list.begin() + 2);
      }
      for (const PlacementResults& placement : model_.GetStatistics().placements)
        usual_lists_ += placement.ordering != Ordering::kClickModel ? 1 : 0;
      Find(event);
      Visit(IndexOf(event.cell.user), IndexOf(event.cell.user), event.time,
            IndexOf(event.cell.item));
    }
    const auto share = [&](int stage, int page) { return got_[stage][page] / best_[stage][page]; };
    fmt::print(
        "home {:.3f}, product {:.3f}, own finds {:.4f}; at first {:.3f}, {:.3f}; {} lists in the "
        "usual order\n",
        share(2, 0), share(2, 1), 2 * gain / static_cast<double>(count), share(0, 0), share(0, 1),
        usual_lists_);
  }

 private:
  struct Visitor {
    std::vector<int64_t> taken;
    std::vector<Id> clicked;
    std::map<int64_t, int> passes;
  };

  void Find(const Event& event) {
    Must(model_.Learn(event));
    visitors_[IndexOf(event.cell.user)].taken.push_back(IndexOf(event.cell.item));
    listed_[IndexOf(event.cell.item)] = 1;
  }

  Recommendation ListFor(int64_t user, std::optional<absl::Time> time,
                         std::optional<int64_t> product) {
    RecommendQuery query = {.user = user,
                            .count = kListLength,
                            .excluded = visitors_[user].clicked,
                            .exclude_seen = true,
                            .time = time};
    if (conditions_.lists) query.placement = product ? "product" : "home";
    if (product) query.recent = {*product};
    if (!product || !conditions_.similar) return Must(model_.Recommend(query));
    query.excluded.insert(query.excluded.end(), visitors_[user].taken.begin(),
                          visitors_[user].taken.end());
    const Similars similars = Must(model_.SimilarItems({.item = *product,
                                                        .excluded = query.excluded,
                                                        .user = user,
                                                        .time = time,
                                                        .placement = query.placement}));
    return {.items = similars.items, .list_id = similars.list_id};
  }

  // The visitor has the tastes of the user `like`.
  void Visit(int64_t user, int64_t like, std::optional<absl::Time> time,
             std::optional<int64_t> product) {
    const Recommendation list = ListFor(user, time, product);
    Visitor& visitor = visitors_[user];
    Eigen::ArrayXf chances = tastes_.Chances(like, product) * listed_;
    for (const int64_t item : visitor.taken) chances[item] = 0;
    for (const Id& item : visitor.clicked) chances[IndexOf(item)] = 0;
    std::array<float, kListLength> best{};
    std::ranges::partial_sort_copy(chances, best, std::greater());
    ListReport report = {list.list_id, user, {}, time};
    std::vector<Event> outcomes;
    for (size_t place = 0; place < list.items.size(); ++place) {
      const Id& item = report.items.emplace_back(list.items[place].item);
      const double chance = chances[IndexOf(item)] * AttentionAt(place) *
                            std::pow(0.7, visitor.passes[IndexOf(item)]);
      got_[stage_][product ? 1 : 0] += chance;
      best_[stage_][product ? 1 : 0] += best[place] * AttentionAt(place);
      const bool is_clicked = random_.Uniform() < chance;
      is_clicked ? visitor.clicked.push_back(item) : void(++visitor.passes[IndexOf(item)]);
      if (conditions_.values)
        outcomes.push_back({.cell = {user, item}, .value = is_clicked ? 1 : 0});
      if (!conditions_.lists || !is_clicked) continue;
      Event click = {.cell = {user, item},
                     .time = time.value_or(absl::Now()) + conditions_.click_delay,
                     .list_id = list.list_id};
      conditions_.click_delay > absl::ZeroDuration() ? clicks_.push_back(click)
                                                     : outcomes.push_back(click);
    }
    if (conditions_.lists && !report.items.empty() && losses_.Uniform() >= conditions_.lost_reports)
      Must(model_.ReportLists({&report, 1}));
    Must(model_.Learn(outcomes));
  }

  const ClickLog& log_;
  Conditions conditions_;
  Random random_;
  Random losses_{1};
  Tastes tastes_;
  Model model_ = Must(Model::Create({.ids = IdKind::kIndex, .loss = Loss::kRanking}));
  Eigen::ArrayXf listed_ = Eigen::ArrayXf::Zero(tastes_.items());
  std::map<int64_t, Visitor> visitors_;
  std::deque<Event> clicks_;  // On their way.
  // For the first 500 visits, the rest of the first half, and the second; at home and for products.
  int stage_ = 0;
  int64_t usual_lists_ = 0;
  std::array<std::array<double, 2>, 3> got_{};
  std::array<std::array<double, 2>, 3> best_{};
};

}  // namespace

void BenchLiveShop(std::span<const std::string> words) {
  const auto has = [&](std::string_view word) { return std::ranges::count(words, word) > 0; };
  Conditions conditions = {.lists = !has("values") && !has("nothing"),
                           .values = has("values"),
                           .similar = has("similar"),
                           .click_delay = absl::Minutes(has("late") ? 5 : 0),
                           .lost_reports = has("lost") ? 0.3 : 0};
  for (const std::string& word : words) {
    if (uint64_t seed = 0; absl::SimpleAtoi(word, &seed)) conditions.seed = seed;
  }
  for (const std::string& path : words) {
    if (!path.ends_with(".csv")) continue;
    fmt::print("{}: ", path);
    ClickLog log(path.substr(0, path.rfind('.')));
    for (Event& event : log.events) event.time = conditions.lists ? event.time : std::nullopt;
    LiveShop(log, conditions).Play();
  }
}

}  // namespace oteg
