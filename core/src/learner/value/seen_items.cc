#include "learner/value/seen_items.h"

namespace oteg {

void SeenItems::Edit(uint32_t user, absl::FunctionRef<void(History&)> change) {
  if (!axes_.config.history_length) return;
  if (user >= users_.size()) users_.resize(axes_.users.slots());
  heap_bytes_ -= users_[user].HeapBytes();
  change(users_[user]);
  heap_bytes_ += users_[user].HeapBytes();
}

void SeenItems::Record(Index cell) {
  Edit(cell.user, [&](History& history) {
    if (axes_.items.retired() > 0) history.Sweep(axes_.catalog);
    history.Touch(cell.item, *axes_.config.history_length)->weight += 1;
  });
}

void SeenItems::ForgetUser(uint32_t user) {
  Edit(user, [](History& history) { history = {}; });
}

void SeenItems::Sweep(Pauses& pauses) {
  for (uint32_t user = 0; user < users_.size(); ++user) {
    Edit(user, [this](History& history) { history.Sweep(axes_.catalog); });
    pauses.AfterRow();
  }
}

void SeenItems::Save(Encoder& out) const {
  if (!axes_.config.history_length) return;
  const History none;
  for (uint32_t user = 0; user < axes_.users.slots(); ++user) {
    (user < users_.size() ? users_[user] : none).Save(out);
  }
}

void SeenItems::Load(Decoder& in, int format) {
  if (!axes_.config.history_length) return;
  for (uint32_t user = 0; user < axes_.users.slots() && in.ok(); ++user) {
    Edit(user, [&](History& history) {
      history.Load(in, format, *axes_.config.history_length, axes_.items.slots());
    });
  }
}

}  // namespace oteg
