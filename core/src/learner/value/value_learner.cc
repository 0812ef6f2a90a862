#include "learner/value/value_learner.h"

#include "engine/learning_rate.h"
#include "learner/engine_options_of.h"
#include "learner/top_k.h"
#include "learner/value/loss.h"
#include "oteg/status.h"

namespace oteg {
namespace {

constexpr uint32_t kSlotsBetweenPolls = 4096;
// With fewer candidates than this share of the items, single predictions beat a whole row.
constexpr size_t kRowWorthwhileShare = 16;

}  // namespace

ValueLearner::ValueLearner(const Axes& axes)
    : axes_(axes),
      engine_(MakeEngine(EngineOptionsOf(axes.config))),
      rule_(MakeValueRule(axes)),
      seen_(axes) {
  rule_->GrowTo(axes_.extent());
}

double ValueLearner::TensorAt(Index cell) const {
  return cell.user == kNoSlot || axes_.catalog.EventsOf(cell.item) == 0 ? 0
                                                                        : engine_->Predict(cell);
}

double ValueLearner::Predict(Index cell) const { return rule_->Predict(cell, TensorAt(cell)); }

Prediction ValueLearner::PredictWithin(Index cell, double coverage) const {
  const double tensor = TensorAt(cell);
  return {.value = rule_->Predict(cell, tensor),
          .interval = rule_->IntervalOf(cell, tensor, coverage)};
}

absl::Status ValueLearner::PredictAll(std::span<const uint32_t> users,
                                      std::span<const uint32_t> items, RowSink<double> sink,
                                      const Cancellation& cancellation) const {
  const RealTensor whole = engine_->PredictAll(cancellation);
  std::vector<double> tensor(axes_.items.slots());
  RealTensor row(1, items.size(), *axes_.config.d);
  for (const uint32_t user : users) {
    for (uint32_t k = 0; k < row.depth(); ++k) {
      OTEG_RETURN_IF_ERROR(Poll(cancellation));
      if (user != kNoSlot && whole.rows() == 0) engine_->PredictRow(user, k, tensor, cancellation);
      for (size_t j = 0; j < items.size(); ++j) {
        const uint32_t item = items[j];
        double term = 0;
        if (user != kNoSlot && item != kNoSlot)
          term = whole.rows() > 0 ? whole(user, item, k) : tensor[item];
        row(0, j, k) = rule_->Predict({user, item, k}, term);
      }
    }
    OTEG_RETURN_IF_ERROR(sink(row.values()));
  }
  return absl::OkStatus();
}

absl::Status ValueLearner::CheckQuery(const RecommendQuery& query) const {
  for (const auto& [field, set] : {std::pair("recent", !query.recent.empty()),
                                   {"explain", query.explain},
                                   {"basket", !query.basket.empty()}}) {
    if (!set) continue;
    return Invalid("{} is set: it needs a ranking model, and this one has {} loss", field,
                   NameOf(axes_.config.loss));
  }
  if (query.exclude_seen && !axes_.config.history_length) {
    return Invalid(
        "exclude_seen is set: this model keeps no histories, as its config has no history_length; "
        "send the items as exclude");
  }
  return Prefixed("cell.", axes_.users.Check(query.user));
}

std::vector<ScoredCandidate> ValueLearner::Best(const Search& search) const {
  const IdTable& items = axes_.items;
  std::vector<double> row;
  if (search.all_items || search.named.size() * kRowWorthwhileShare >= items.slots()) {
    row.resize(items.slots());
    if (search.user != kNoSlot)
      engine_->PredictRow(search.user, search.slice, row, search.cancellation);
    rule_->ScoreRow(search.user, search.slice, row);
  }
  const auto predict = [&](uint32_t slot) {
    return Poll(search.cancellation).ok() ? Predict({search.user, slot, search.slice}) : 0;
  };
  const auto boosted = [&](uint32_t slot, double value) {
    return search.Boosted(axes_.catalog, slot, value, Scale::kSize);
  };
  TopK top(search.count);
  const auto offer = [&](const Id& item, uint32_t slot) {
    const bool in_row = slot < row.size();
    return top.Offer({boosted(slot, in_row ? PredictionOf(axes_.config, row[slot]) : predict(slot)),
                      &item, slot});
  };
  // Unless they are boosted, values rise with scores, so most items are turned away on their score
  // alone.
  double too_low = -INFINITY;
  for (uint32_t slot = 0; search.all_items && slot < row.size(); ++slot) {
    if (slot % kSlotsBetweenPolls == 0 && !Poll(search.cancellation).ok()) break;
    if (row[slot] <= too_low || !search.Allows(axes_.catalog, slot)) continue;
    if (!offer(items.At(slot), slot) && search.boosters.empty()) too_low = row[slot];
  }
  for (const ScoredCandidate& named : search.named) offer(*named.item, named.slot);

  std::vector<ScoredCandidate> winners = top.Take();
  for (ScoredCandidate& winner : winners) winner.value = boosted(winner.slot, predict(winner.slot));
  return winners;
}

std::vector<ScoredCandidate> ValueLearner::MostSimilar(const Search& search) const {
  std::vector<double> means(axes_.items.slots());
  std::vector<double> cosines(means.size());
  for (const uint32_t item : search.recent) {
    if (!Poll(search.cancellation).ok()) break;
    rule_->CompareItems(*engine_, item, cosines);
    for (size_t at = 0; at < means.size(); ++at)
      means[at] += cosines[at] / static_cast<double>(search.recent.size());
  }
  TopK top(search.count);
  const auto offer = [&](const Id& item, uint32_t slot) {
    top.Offer({search.Boosted(axes_.catalog, slot, slot == kNoSlot ? 0 : means[slot], Scale::kSize),
               &item, slot});
  };
  for (uint32_t slot = 0; search.all_items && slot < means.size(); ++slot) {
    if (slot % kSlotsBetweenPolls == 0 && !Poll(search.cancellation).ok()) break;
    if (search.Allows(axes_.catalog, slot)) offer(axes_.items.At(slot), slot);
  }
  for (const ScoredCandidate& named : search.named) offer(*named.item, named.slot);
  return top.Take();
}

double ValueLearner::Learn(const EventContext& context, const Event& event) {
  if (context.new_item) engine_->AddItem(context.cell.item, context.item_hash);
  if (axes_.config.history_length) seen_.Record(context.cell);
  const Round round = rule_->Learn(*engine_, context, event);
  const Loss loss = axes_.config.loss;
  if (round.voids_earlier) quality_ = {};
  if (const std::optional<double> value = ValueOf(loss, event, round.prediction)) {
    quality_.Record(loss, context.step, round, round.tamed.value_or(*value));
  }
  return round.prediction;
}

void ValueLearner::Prefetch(Index soon, Index later) const {
  engine_->Prefetch(soon);
  rule_->Prefetch(soon, later);
}

void ValueLearner::AddUser(uint32_t user, uint64_t seed) {
  engine_->AddUser(user, seed);
  rule_->GrowTo(axes_.extent());
}

// Its factors wait for its first event, so that until then it is predicted as an unknown item is.
void ValueLearner::AddItem(uint32_t item, uint64_t /*seed*/) {
  engine_->ReserveItem(item);
  rule_->GrowTo(axes_.extent());
}

void ValueLearner::ForgetUser(uint32_t user) {
  engine_->ForgetUser(user);
  rule_->ForgetUser(user);
  seen_.ForgetUser(user);
}

void ValueLearner::ForgetItem(uint32_t item) {
  engine_->ForgetItem(item);
  rule_->ForgetItem(item);
}

void ValueLearner::SweepItems(Pauses& pauses) {
  rule_->KeepItems([this](uint32_t item) { return axes_.catalog.Holds(item); }, pauses);
  seen_.Sweep(pauses);
}

size_t ValueLearner::MemoryBytes() const {
  return engine_->MemoryBytes() + rule_->MemoryBytes() + seen_.MemoryBytes();
}

size_t ValueLearner::GrowthOver(const Workload& batch) const {
  const size_t history =
      axes_.config.history_length ? 4 * sizeof(Visit) + kAllocationOverheadBytes : 0;
  return batch.events * (rule_->BytesPerEvent() + history);
}

void ValueLearner::Report(Statistics& statistics) const {
  quality_.Report(statistics);
  rule_->Report(statistics);
  if (axes_.config.engine == EngineKind::kProjected) {
    statistics.regret_bound = RegretBound(EngineOptionsOf(axes_.config));
  }
}

void ValueLearner::Save(Encoder& out) const {
  engine_->Save(out);
  rule_->Save(out);
  quality_.Save(out);
  seen_.Save(out);
}

void ValueLearner::Load(Decoder& in, int format) {
  engine_->Load(in, axes_.extent());
  rule_->Load(in, axes_.extent());
  quality_.Load(in);
  seen_.Load(in, format);
}

}  // namespace oteg
