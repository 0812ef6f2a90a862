#include "learner/ranking/clicks/click_links.h"

namespace oteg {
namespace {

// An item's links follow about this many of its latest clicks.
constexpr float kLargestPathMass = 2000;

}  // namespace

void ClickLinks::Grow() {
  if (masses_.size() == axes_.items.slots()) return;
  masses_.resize(axes_.items.slots());
  paths_.Grow();
}

void ClickLinks::Join(uint32_t one, uint32_t other, float weight) {
  if (one == other || !axes_.catalog.Holds(one) || !axes_.catalog.Holds(other)) return;
  Grow();
  for (const auto& [from, to] : {std::pair(one, other), {other, one}}) {
    paths_.Add(from, to, {0, weight});
    if ((masses_[from] += weight) < kLargestPathMass) continue;
    masses_[from] /= 2;
    paths_.Scale(from, 0.5);
  }
}

void ClickLinks::Count(uint32_t item, Tally more) {
  if (axes_.catalog.Holds(item)) tallies_.Add(item, {more.clicks, more.expected}, kTallyBuckets);
}

void ClickLinks::ForgetItem(uint32_t item) {
  if (item >= masses_.size()) return;
  masses_[item] = 0;
  paths_.Clear(item);
}

void ClickLinks::Sweep(Pauses& pauses) {
  paths_.Sweep(pauses);
  tallies_.Sweep(axes_.catalog);
}

size_t ClickLinks::MemoryBytes() const {
  return paths_.MemoryBytes() + masses_.size() * sizeof(float) + tallies_.HeapBytes();
}

size_t ClickLinks::GrowthOver(const ListWork& work) const {
  // A first link takes a whole bucket, as much as six later ones.
  constexpr size_t kLinksForClick = 6 * 12;
  const size_t slots = axes_.items.slots() + work.clicks;
  return (slots - masses_.size()) * (sizeof(TopItems) + sizeof(float)) +
         paths_.GrowthOver(work.clicks * kLinksForClick, slots);
}

void ClickLinks::Save(Encoder& out) const {
  out.PutVector(masses_);
  paths_.Save(out);
  tallies_.Save(out);
}

void ClickLinks::Load(Decoder& in) {
  masses_.resize(in.GetCount(sizeof(float)));
  in.GetFiniteArray<float>(masses_);
  if (!in.Require(masses_.size() <= axes_.items.slots(), "the links from clicks are invalid"))
    return;
  paths_.Grow(masses_.size());
  paths_.Load(in);
  tallies_.Load(in, axes_.items.slots(), kTallyBuckets);
}

}  // namespace oteg
