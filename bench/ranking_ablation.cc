// What each part of a ranking model adds, on real clicks: NDCG at 10 with that part left out.
#include <cmath>
#include <fstream>

#include "axis/id_codec.h"
#include "learner/ranking/ranking_learner.h"
#include "measure.h"

namespace oteg {
namespace {

constexpr size_t kEventsInTest = 10;

struct Click {
  int64_t user;
  int64_t item;
  uint32_t slice;
};

std::vector<Click> ReadClicks(const std::string& path) {
  std::ifstream file(path);
  std::string header;
  std::getline(file, header);
  std::vector<Click> clicks;
  char comma = 0;
  for (Click click{}; file >> click.user >> comma >> click.item >> comma >> click.slice;) {
    clicks.push_back(click);
  }
  if (!file.eof() || clicks.empty()) {
    throw std::runtime_error(path + ": must have a header, and then rows of integers user,item,k");
  }
  return clicks;
}

struct Variant {
  std::string_view name;
  std::vector<Column> columns;
  bool hidden_layer = false;
  bool slices = false;
};

// Every tenth click is asked for before it is learnt.
double NdcgWithout(const Variant& variant, std::span<const Click> clicks) {
  const uint32_t depth = variant.slices ? 1 : std::ranges::max(clicks, {}, &Click::slice).slice + 1;
  const ModelConfig config =
      Must(Resolve({.d = depth, .ids = IdKind::kIndex, .loss = Loss::kRanking}));
  IdTable users(IdTable::kUsers, config.ids, {}, false);
  IdTable items(IdTable::kItems, config.ids, {}, false);
  Ablation ablation = {.hidden_layer = variant.hidden_layer};
  for (const Column column : variant.columns) ablation.columns.set(column);
  ItemCatalog catalog;
  RankingLearner learner({config, users, items, catalog}, ablation);

  double gain = 0;
  int64_t step = 0;
  const Patience endless;
  Pauses pauses(endless);
  for (const auto& [user, item, slice] : clicks) {
    Index cell = {users.Find(user), items.Find(item), slice % depth};
    if (++step % kEventsInTest == 0) {
      const std::vector<ScoredCandidate> list =
          learner.Best({.user = cell.user, .slice = cell.slice, .count = 10, .all_items = true});
      const auto found = std::ranges::find(list, cell.item, &ScoredCandidate::slot);
      if (found != list.end()) gain += 1 / std::log2(found - list.begin() + 2);
    }
    const bool new_user = cell.user == kNoSlot;
    const bool new_item = cell.item == kNoSlot;
    if (new_user) learner.AddUser(cell.user = users.Insert(user, HashOf(user)), HashOf(user));
    if (new_item) {
      catalog.Add(cell.item = items.Insert(item, HashOf(item)));
      learner.AddItem(cell.item, HashOf(item));
    }
    learner.Learn({cell, step, users.size() + items.size(), new_user, new_item, new_item,
                   HashOf(item), pauses},
                  {});
  }
  return gain * kEventsInTest / static_cast<double>(clicks.size());
}

}  // namespace

void BenchAblation(std::span<const std::string> paths) {
  const std::vector<Variant> variants = {
      {"neighbours",
       {kNextToLast, kNextToFew, kNextToAll, kWithLast, kWithFew, kWithAll, kVoters, kStrongestVote,
        kOrderWithLast}},
      {.name = "hidden layer", .hidden_layer = true},
      {.name = "slices", .slices = true},
      {"factors of recent items", {kSequence, kLikeRecent, kLikeLast}},
      {"tensor", {kTensor}}};
  std::vector<double> logs(variants.size());
  for (const std::string& path : paths) {
    const std::vector<Click> clicks = ReadClicks(path);
    const double whole = NdcgWithout({}, clicks);
    fmt::print("{}: NDCG {:.4f}\n", path, whole);
    for (size_t at = 0; at < variants.size(); ++at) {
      const double share = NdcgWithout(variants[at], clicks) / whole;
      logs[at] += std::log(share) / static_cast<double>(paths.size());
      fmt::print("  {:.3f} of that with no {}\n", share, variants[at].name);
    }
  }
  fmt::print("geometric mean\n");
  for (size_t at = 0; at < variants.size(); ++at) {
    fmt::print("  {:.3f} with no {}\n", std::exp(logs[at]), variants[at].name);
  }
}

}  // namespace oteg
