// A model's life cycle, and its predictions for single cells.
#include "oteg/model.h"

#include <algorithm>
#include <atomic>
#include <future>

#include "base/checks.h"
#include "base/fields.h"
#include "base/format.h"
#include "learner/engine_options_of.h"
#include "model/config_codec.h"
#include "model/event_codec.h"
#include "model/model_state.h"
#include "model/rule_codec.h"

namespace oteg {
namespace {

// From this many, a load indexes the ids on another thread while it reads the parameters.
constexpr size_t kIdsWorthAThread = 10'000;

enum ModelField : uint8_t {
  kFormat2Steps = 1,
  kEventTypes,
  kUserTags,
  kLists,
  kForgottenItems,
  kPlacementRules,
  kBookmarks
};

class Digester final : public Encoder {
 public:
  void PutBytes(std::string_view more) override {
    constexpr size_t kDigestBlockBytes = 1 << 16;
    Encoder::PutBytes(more);
    if (bytes().size() >= kDigestBlockBytes) Fold();
  }
  // Returns the hash of all so far.
  uint64_t Fold() {
    digest_ = Checksum(bytes(), digest_);
    bytes().clear();
    return digest_;
  }

 private:
  uint64_t digest_ = 0;
};

bool HasFixedAxes(const ModelConfig& config) { return config.engine != EngineKind::kFactored; }

double EmptyModelBytes(const ModelConfig& config) {
  if (!HasFixedAxes(config)) return 0;
  const double per_id = 400 + 16 * static_cast<double>(*config.d);
  return EmptyEngineBytes(EngineOptionsOf(config)) +
         per_id * static_cast<double>(*config.m + *config.n);
}

absl::Status CheckMemory(const ModelConfig& config, uint64_t memory_limit) {
  const auto available = static_cast<double>(std::min(memory_limit, MachineMemoryBytes()));
  const double needed = EmptyModelBytes(config);
  if (needed <= available) return absl::OkStatus();
  return Error(Code::kResourceExhausted,
               "shape = {} x {} x {}: the {} engine needs {} of memory for it, and {} is free; the "
               "factored engine takes memory only for the ids in use",
               *config.m, *config.n, *config.d, NameOf(config.engine), HumanBytes(needed),
               HumanBytes(available));
}

absl::Status CheckCoverage(const ModelConfig& config, double coverage) {
  if (coverage == 0) return absl::OkStatus();
  if (!(coverage > 0 && coverage < 1))
    return Invalid("coverage = {}: must be a share between 0 and 1, such as 0.9", coverage);
  if (config.loss == Loss::kCustom || config.loss == Loss::kRanking) {
    return Invalid("coverage is set: a model with {} loss predicts no value that it is told",
                   NameOf(config.loss));
  }
  if (config.learning_rule != 1) return absl::OkStatus();
  return Invalid("coverage is set: intervals need learning rule 2, and this model {}",
                 config.raw ? "is raw" : "has rule 1");
}

}  // namespace

Model::State::State(ModelConfig resolved)
    : config(std::move(resolved)),
      slices(config),
      users(IdTable::kUsers, config.ids, config.m, HasFixedAxes(config)),
      items(IdTable::kItems, config.ids, config.n, HasFixedAxes(config)),
      learner(MakeLearner(axes())),
      requests(*config.request_window),
      lists(*config.request_window) {}

void Model::State::Upgrade() {
  if (format_2_steps != kNotUpgraded) return;
  format_2_steps = step;
  learner->Upgrade();
  eviction_order.Review([this](uint32_t user) { return learner->IsEstablished(user); });
}

uint64_t Model::State::NewEdition() {
  static std::atomic<uint64_t> last = 0;
  return ++last;
}

absl::StatusOr<Index> Model::State::Locate(const Cell& cell) const {
  return Locate(cell, HashOf(cell.user), HashOf(cell.item), {});
}

absl::StatusOr<Index> Model::State::Locate(const Cell& cell, uint64_t user_hash, uint64_t item_hash,
                                           std::optional<absl::Time> time) const {
  OTEG_RETURN_IF_ERROR(users.Check(cell.user));
  OTEG_RETURN_IF_ERROR(items.Check(cell.item));
  OTEG_ASSIGN_OR_RETURN(const uint32_t slice, slices.Find(cell.slice, time));
  return Index{users.Find(cell.user, user_hash), items.Find(cell.item, item_hash), slice};
}

Prediction Model::State::Predict(Index cell, double coverage) const {
  Prediction prediction =
      coverage > 0 ? learner->PredictWithin(cell, coverage) : Prediction{learner->Predict(cell)};
  prediction.unknown_user = cell.user == kNoSlot;
  prediction.unknown_item = catalog.EventsOf(cell.item) == 0;
  return prediction;
}

size_t Model::State::MemoryBytes() const {
  return sizeof(State) + users.MemoryBytes() + items.MemoryBytes() + learner->MemoryBytes() +
         requests.MemoryBytes() + catalog.MemoryBytes() + user_tags.MemoryBytes() +
         eviction_order.MemoryBytes() + lists.MemoryBytes() + forgotten.MemoryBytes() +
         bookmarks.MemoryBytes() + placement_bytes;
}

// Measured on an empty model, so that it follows whatever a learner keeps for each id.
Model::State::RowBytes Model::State::row_bytes() const {
  if (HasFixedAxes(config)) return {};
  const std::scoped_lock lock(row_bytes_mutex_);
  if (row_bytes_) return *row_bytes_;
  State empty(config);
  const auto rest = [&] {
    return empty.MemoryBytes() - empty.users.MemoryBytes() - empty.items.MemoryBytes();
  };
  const Id id = config.ids == IdKind::kIndex ? Id(0) : Id("a");
  const size_t before = rest();
  const uint32_t user = empty.AddUser(id, 0);
  empty.TouchUser(user);
  const size_t with_user = rest();
  empty.AddItem(id, 0);
  // A first event gives a user a history, and an item its first neighbours.
  constexpr size_t kFirstUseBytes = 64;
  return *(row_bytes_ = {with_user - before + kFirstUseBytes, rest() - with_user + kFirstUseBytes});
}

Model::Model(std::unique_ptr<State> state) : state_(std::move(state)) {}
Model::Model(Model&&) noexcept = default;
Model& Model::operator=(Model&&) noexcept = default;
Model::~Model() = default;

absl::StatusOr<Model> Model::Create(const ModelConfig& config, uint64_t memory_limit) {
  OTEG_ASSIGN_OR_RETURN(ModelConfig resolved, Resolve(config));
  OTEG_RETURN_IF_ERROR(CheckMemory(resolved, memory_limit));
  return Model(std::make_unique<State>(std::move(resolved)));
}

absl::StatusOr<uint64_t> Model::BytesToCreate(const ModelConfig& config) {
  OTEG_ASSIGN_OR_RETURN(const ModelConfig resolved, Resolve(config));
  return static_cast<uint64_t>(std::min(EmptyModelBytes(resolved), 1e18));
}

absl::StatusOr<Prediction> Model::Predict(const Cell& cell) const { return PredictWithin(cell, 0); }

absl::StatusOr<std::vector<Prediction>> Model::Predict(std::span<const Cell> cells,
                                                       const Cancellation& cancellation) const {
  return PredictWithin(cells, 0, cancellation);
}

absl::StatusOr<Prediction> Model::PredictWithin(const Cell& cell, double coverage) const {
  OTEG_RETURN_IF_ERROR(CheckCoverage(state_->config, coverage));
  const absl::StatusOr<Index> index = state_->Locate(cell);
  if (!index.ok()) return Prefixed("cell.", index.status());
  return state_->Predict(*index, coverage);
}

absl::StatusOr<std::vector<Prediction>> Model::PredictWithin(
    std::span<const Cell> cells, double coverage, const Cancellation& cancellation) const {
  OTEG_RETURN_IF_ERROR(CheckCoverage(state_->config, coverage));
  OTEG_RETURN_IF_ERROR(CheckBatchSize("cells", cells.size()));
  if (coverage > 0 && cells.size() > kMaxCellsWithIntervals) {
    return Invalid("cells has {} entries: with coverage, at most {} fit in one reply", cells.size(),
                   kMaxCellsWithIntervals);
  }
  std::vector<Index> indices;
  indices.reserve(cells.size());
  for (const Cell& cell : cells) {
    const absl::StatusOr<Index> index = state_->Locate(cell);
    if (!index.ok()) return Prefixed(fmt::format("cells[{}].", indices.size()), index.status());
    indices.push_back(*index);
  }
  std::vector<Prediction> predictions;
  predictions.reserve(cells.size());
  for (const Index& index : indices) {
    if (!predictions.empty()) OTEG_RETURN_IF_ERROR(Poll(cancellation));
    predictions.push_back(state_->Predict(index, coverage));
  }
  return predictions;
}

const ModelConfig& Model::config() const { return state_->config; }

int64_t Model::step() const { return state_->step; }

int64_t Model::MemoryBytes() const { return static_cast<int64_t>(state_->MemoryBytes()); }

Statistics Model::GetStatistics() const {
  Statistics statistics;
  statistics.users = static_cast<int64_t>(state_->users.size());
  statistics.items = static_cast<int64_t>(state_->items.size());
  statistics.memory_bytes = MemoryBytes();
  state_->learner->Report(statistics);
  state_->ForEachPlacement([&](PlacementResults results, const PlacementTally& tally) {
    results.total = tally.Summary();
    statistics.placements.push_back(std::move(results));
  });
  return statistics;
}

uint64_t Model::Digest() const {
  Digester out;
  out.Put(state_->step);
  state_->users.Save(out);
  state_->items.Save(out);
  state_->requests.SaveExact(out);
  return out.Fold();
}

void Model::Save(Encoder& out) const {
  out.Put(static_cast<uint16_t>(*state_->config.learning_rule));
  out.Put<uint16_t>(kFormatVersion - 1);  // Format 1 has zeros here.
  PutConfig(out, state_->config);
  out.Put(state_->step);
  state_->users.Save(out);
  state_->items.Save(out);
  state_->catalog.Save(out);
  if (state_->config.max_users) state_->eviction_order.Save(out);
  state_->learner->Save(out);
  state_->requests.Save(out);
  FieldWriter fields(out);
  fields.Field(kFormat2Steps).Put(state_->format_2_steps);
  PutStrings(fields.Field(kEventTypes), state_->types);
  state_->user_tags.Save(fields.Field(kUserTags));
  if (state_->lists.placements() > 0) state_->lists.Save(fields.Field(kLists));
  if (!state_->forgotten.empty()) state_->forgotten.Save(fields.Field(kForgottenItems));
  if (!state_->placements.empty())
    PutEach(fields.Field(kPlacementRules), ListPlacements(), PutPlacement);
  if (!state_->bookmarks.empty()) state_->bookmarks.Save(fields.Field(kBookmarks));
  fields.End();
}

absl::StatusOr<Model> Model::Load(Decoder& in, uint64_t memory_limit) {
  const auto rule = in.Get<uint16_t>();
  const int version = in.Get<uint16_t>() + 1;
  OTEG_RETURN_IF_ERROR(CheckNotNewer("learning rule", rule, kNewestLearningRule));
  OTEG_RETURN_IF_ERROR(CheckNotNewer("format version", version, kFormatVersion));
  ModelConfig config = GetConfig(in, version);
  config.learning_rule = rule;
  OTEG_RETURN_IF_ERROR(in.status());
  OTEG_ASSIGN_OR_RETURN(Model model, Create(config, memory_limit));
  State& state = *model.state_;
  state.step = in.Get<int64_t>();
  in.Require(state.step >= 0 && state.step < INT64_MAX / 2, "the step is out of range");
  state.users.Load(in, version);
  state.items.Load(in, version);
  OTEG_RETURN_IF_ERROR(in.status());
  const bool many_ids = state.users.slots() + state.items.slots() >= kIdsWorthAThread;
  std::future<bool> indexed =
      std::async(many_ids ? std::launch::async | std::launch::deferred : std::launch::deferred,
                 [&] { return state.users.IndexLoaded() && state.items.IndexLoaded(); });
  state.catalog.Load(in, state.items, version);
  if (config.max_users) state.eviction_order.Load(in, state.users, version);
  state.learner->Load(in, version);
  state.requests.Load(in);
  FieldReader fields(in, version, 0);
  state.format_2_steps = fields.Has(kFormat2Steps) ? in.Get<int64_t>() : State::kNotUpgraded;
  if (fields.Has(kEventTypes)) state.types = GetStrings(in, kMaxEventTypes);
  in.Require(std::ranges::all_of(state.types, IsUtf8), "a stored type is invalid");
  if (fields.Has(kUserTags)) state.user_tags.Load(in, state.users);
  if (fields.Has(kLists)) state.lists.Load(in);
  if (fields.Has(kForgottenItems)) state.forgotten.Load(in, state.items.slots());
  if (fields.Has(kPlacementRules))
    in.Require(state.SetPlacements({GetEach(in, kMaxPlacements, GetPlacement)}).ok(),
               "a placement's rules are invalid");
  if (fields.Has(kBookmarks)) state.bookmarks.Load(in);
  fields.End();
  in.Require(indexed.get(), "a stored id is invalid");
  in.Require(std::cmp_less_equal(state.users.size(), config.max_users.value_or(kMaxIds)),
             "there are too many users");
  OTEG_RETURN_IF_ERROR(in.status());
  return model;
}

}  // namespace oteg
