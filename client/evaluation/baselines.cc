#include "evaluation/baselines.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace oteg {
namespace {

constexpr size_t kHistoryLength = 5000;
constexpr std::array<double, 4> kHalfLives = {INFINITY, 300, 3000, 30'000};
constexpr std::array kOwnDecays = {1.0, 0.97, 0.8};
constexpr size_t kVoters = 20;
constexpr double kVoterDecay = 0.8;
constexpr size_t kTakersKept = 100;
constexpr int64_t kWindow = 25;
constexpr double kPriorTakers = 5;

constexpr auto kMethods = std::to_array<Method>({
    {"best-sellers", "with the user's own items"},
    {"best-sellers", "without the user's own items"},
    {"trending", "half-life 300, with the user's own items"},
    {"trending", "half-life 300, without the user's own items"},
    {"trending", "half-life 3,000, with the user's own items"},
    {"trending", "half-life 3,000, without the user's own items"},
    {"trending", "half-life 30,000, with the user's own items"},
    {"trending", "half-life 30,000, without the user's own items"},
    {"buy-again", "by count"},
    {"buy-again", "decay 0.97"},
    {"buy-again", "decay 0.8"},
    {"item neighbours", "with the user's own items"},
    {"item neighbours", "without the user's own items"},
});

}  // namespace

std::span<const Method> Baselines::Methods() { return kMethods; }

std::vector<Baselines::Chart> Baselines::NewCharts() {
  return std::vector<Chart>(kHalfLives.begin(), kHalfLives.end());
}

void Baselines::Chart::Add(uint32_t item, int64_t position) {
  if (item >= scores_.size()) scores_.resize(item + 1, -INFINITY);
  double& score = scores_[item];
  auto node = order_.extract({-score, item});
  const double added = static_cast<double>(position) / half_life_;
  score = std::max(score, added) + std::log2(1 + std::exp2(-std::abs(score - added)));
  if (node.empty()) {
    order_.emplace(-score, item);
  } else {
    node.value().first = -score;
    order_.insert(std::move(node));
  }
}

void Baselines::Chart::Fill(ItemList& list, std::span<const uint32_t> barred) const {
  for (const auto& [score, item] : order_) {
    if (list.size() == kListLength) return;
    if (!std::ranges::binary_search(barred, item) && std::ranges::count(list, item) == 0)
      list.push_back(item);
  }
}

void Baselines::Scores::Reset(size_t items) {
  for (const uint32_t item : items_) values_[item] = 0;
  items_.clear();
  values_.resize(items);
}

void Baselines::Scores::Add(uint32_t item, double amount) {
  if (values_[item] == 0) items_.push_back(item);
  values_[item] += amount;
}

void Baselines::Scores::Divide(const auto& divisor_of) {
  for (const uint32_t item : items_) values_[item] /= divisor_of(item);
}

ItemList Baselines::Scores::Best(std::span<const uint32_t> barred) const {
  const auto key_of = [this](uint32_t item) { return std::pair(-values_[item], item); };
  ItemList best;
  for (const uint32_t item : items_) {
    if (best.size() == kListLength && key_of(best.back()) < key_of(item)) continue;
    if (std::ranges::binary_search(barred, item)) continue;
    best.insert(std::ranges::upper_bound(best, key_of(item), {}, key_of), item);
    if (best.size() > kListLength) best.pop_back();
  }
  return best;
}

std::span<const uint32_t> Baselines::HistoryOf(uint32_t user) const {
  if (user >= users_.size()) return {};
  return std::span(users_[user].items).last(std::min(kHistoryLength, users_[user].items.size()));
}

void Baselines::Learn(uint32_t user, uint32_t item) {
  users_.resize(std::max<size_t>(users_.size(), user + 1));
  items_.resize(std::max<size_t>(items_.size(), item + 1));
  ++position_;
  for (Chart& chart : charts_) chart.Add(item, position_);
  UserRecord& record = users_[user];
  if (std::ranges::count(HistoryOf(user), item) == 0) {
    auto& [takers, latest] = items_[item];
    latest.resize(std::min(kTakersKept, latest.size() + 1));
    latest[takers++ % kTakersKept] = {user, record.dropped + std::ssize(record.items)};
  }
  record.items.push_back(item);
  if (record.items.size() < 2 * kHistoryLength) return;
  record.items.erase(record.items.begin(), record.items.begin() + kHistoryLength);
  record.dropped += kHistoryLength;
}

// Of equal counts, the later wins.
void Baselines::ScoreOwnItems(uint32_t user, double decay) {
  constexpr double kLeastWeight = 1e-100;
  scores_.Reset(items_.size());
  const std::span<const uint32_t> history = HistoryOf(user);
  const double step = std::min(decay, 1 - 1e-9);
  double weight = 1;
  for (auto item = history.rbegin(); item != history.rend() && weight > kLeastWeight; ++item) {
    scores_.Add(*item, weight);
    weight *= step;
  }
}

void Baselines::ScoreNeighbours(uint32_t user) {
  scores_.Reset(items_.size());
  counted_in_.resize(items_.size());
  const auto root_of = [this](uint32_t item) {
    return std::sqrt(static_cast<double>(items_[item].takers) + kPriorTakers);
  };
  const std::span<const uint32_t> history = HistoryOf(user);
  ItemList voters;
  double part = 1;
  for (auto voter = history.rbegin(); voter != history.rend() && voters.size() < kVoters; ++voter) {
    if (std::ranges::count(voters, *voter) > 0) continue;
    voters.push_back(*voter);
    const auto& [takers, latest] = items_[*voter];
    const double vote =
        part * static_cast<double>(takers) / static_cast<double>(latest.size()) / root_of(*voter);
    part *= kVoterDecay;
    for (const Taker& taker : latest) {
      const auto& [dropped, items] = users_[taker.user];
      const int64_t end = std::min(std::ssize(items), taker.position - dropped + kWindow + 1);
      counted_in_[*voter] = ++windows_;
      for (int64_t at = std::max<int64_t>(0, taker.position - dropped - kWindow); at < end; ++at) {
        if (std::exchange(counted_in_[items[at]], windows_) != windows_)
          scores_.Add(items[at], vote);
      }
    }
  }
  scores_.Divide(root_of);
}

void Baselines::AppendLists(uint32_t user, std::vector<ItemList>& lists) {
  ItemList own(HistoryOf(user).begin(), HistoryOf(user).end());
  std::ranges::sort(own);
  const std::array<std::span<const uint32_t>, 2> bars = {std::span<const uint32_t>(), own};
  for (const Chart& chart : charts_) {
    for (const auto barred : bars) chart.Fill(lists.emplace_back(), barred);
  }
  for (const double decay : kOwnDecays) {
    ScoreOwnItems(user, decay);
    charts_[0].Fill(lists.emplace_back(scores_.Best({})), {});
  }
  ScoreNeighbours(user);
  for (const auto barred : bars) charts_[0].Fill(lists.emplace_back(scores_.Best(barred)), barred);
}

}  // namespace oteg
