// The rules that a model stores for its placements.
#include "model/model_state.h"
#include "model/rule_checks.h"
#include "model/rule_codec.h"
#include "oteg/text.h"

namespace oteg {
namespace {

size_t StoredBytesOf(const Placements& placements) {
  Encoder out;
  for (const auto& [name, placement] : placements) PutPlacement(out, placement);
  return out.bytes().size();
}

}  // namespace

absl::StatusOr<Placements> Model::State::PlacementsAfter(const PlacementChanges& changes) const {
  if (changes.set.size() > kMaxPlacements)
    return Invalid("placements has {} entries: at most {} are allowed", changes.set.size(),
                   kMaxPlacements);
  OTEG_RETURN_IF_ERROR(CheckBatchSize("remove", changes.removed.size()));
  Placements after = changes.remove_others ? Placements() : placements;
  for (const std::string& name : changes.removed) {
    OTEG_RETURN_IF_ERROR(CheckName("remove", name));
    after.erase(name);
  }
  for (size_t at = 0; at < changes.set.size(); ++at) {
    const PlacementRules& placement = changes.set[at];
    absl::Status status = CheckPlacement(config, items, placement);
    if (std::ranges::count(std::span(changes.set).first(at), placement.name,
                           &PlacementRules::name) > 0)
      status.Update(Invalid("name = {}: is there twice", Quoted(placement.name)));
    OTEG_RETURN_IF_ERROR(Prefixed(fmt::format("placements[{}].", at), status));
    after[placement.name] = placement;
  }
  if (after.size() > kMaxPlacements)
    return Error(Code::kResourceExhausted,
                 "placements: that would make {}, and a model stores at most {}", after.size(),
                 kMaxPlacements);
  if (const size_t bytes = StoredBytesOf(after); bytes > kMaxPlacementBytes) {
    return Error(Code::kResourceExhausted,
                 "placements: their rules would take {}, and a model stores at most {}",
                 HumanBytes(static_cast<double>(bytes)), HumanBytes(kMaxPlacementBytes));
  }
  return after;
}

absl::Status Model::State::SetPlacements(const PlacementChanges& changes) {
  OTEG_ASSIGN_OR_RETURN(placements, PlacementsAfter(changes));
  placement_bytes = kBytesForStoredByte * StoredBytesOf(placements);
  return absl::OkStatus();
}

absl::StatusOr<MemoryEstimate> Model::CheckPlacements(const PlacementChanges& changes) const {
  OTEG_ASSIGN_OR_RETURN(const Placements after, state_->PlacementsAfter(changes));
  const size_t bytes = State::kBytesForStoredByte * StoredBytesOf(after);
  return MemoryEstimate{bytes - std::min(bytes, state_->placement_bytes)};
}

absl::Status Model::SetPlacements(const PlacementChanges& changes) {
  return state_->SetPlacements(changes);
}

std::vector<PlacementRules> Model::ListPlacements() const {
  std::vector<PlacementRules> all;
  all.reserve(state_->placements.size());
  for (const auto& [name, placement] : state_->placements) all.push_back(placement);
  return all;
}

}  // namespace oteg
