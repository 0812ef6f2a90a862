#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "evaluation/comparison.h"
#include "oteg/model.h"

namespace oteg {

// A test of the model, to be read.
struct Example {
  Id user;
  std::vector<Id> before;  // The last few.
  std::vector<Id> list;
  std::vector<Id> taken;
};

// Tests ranking models beside the baselines, on events that it is shown before they are learnt.
//
// Each list is made before a basket, which is one user's events at one time, and is scored on all
// of that. With a split, one list for each user is scored on all that they took from then on.
class Trial {
 public:
  // `bare`, which may be null, has been given no items or users. The models outlive it.
  Trial(const Model& model, const Model* bare, std::optional<absl::Time> split);

  // For an item of the catalogue.
  uint32_t NumberOf(const Id& item);
  // Whether a test starts with this event, before which the models must have learnt all others.
  bool StartsTest(const Event& event, std::optional<absl::Time> when);
  absl::Status StartTest(const Event& event);
  // Returns whether the models are to learn it.
  bool See(const Event& event);

  // An error if nothing could be tested.
  absl::StatusOr<Comparison> Finish();
  const std::deque<Example>& examples() const { return examples_; }
  // Whether an engagement has been learnt for it.
  bool WasTaken(const Id& item) { return baselines_.TakersOf(NumberOf(item)) > 0; }

 private:
  struct Open {
    Test test;
    Example example;  // With its user, and what came before.
  };

  void Close(Open& open);

  std::vector<const Model*> models_;
  std::optional<absl::Time> split_;
  Baselines baselines_;
  Tally tally_;
  absl::flat_hash_map<Id, uint32_t> users_;
  absl::flat_hash_map<Id, uint32_t> items_;
  std::vector<Id> item_ids_;

  // Of the latest event.
  uint32_t user_ = 0;
  std::optional<absl::Time> when_;
  bool is_past_split_ = false;

  int64_t learnt_ = 0;
  int64_t chances_ = 0;  // To start a test.
  double weight_ = 1;
  std::vector<bool> had_chance_;   // For each user, past the split.
  std::map<uint32_t, Open> open_;  // By user.
  std::deque<Example> examples_;
};

}  // namespace oteg
