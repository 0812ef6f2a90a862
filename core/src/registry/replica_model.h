#pragma once

#include "registry/model_table.h"

namespace oteg {

// A hosted model whose journal is a SharedLog. Its turns belong to the log, which applies every
// replica's changes. This replica's own wait in a second queue, to be checked and sent.
class ReplicaModel final : public HostedModel {
 public:
  ReplicaModel(const std::string& name, ModelTable& table);

  TurnQueue& submissions() override { return outbox_; }

 private:
  void CommitGroup(std::span<Submission* const> group) override;
  // Another replica may have the room.
  Code code_when_short() const override { return Code::kUnavailable; }

  // Against the model as it is now, for those of `group` that are not yet in `admitted`.
  void AdmitInto(std::span<Submission* const> group, std::vector<Submission*>& admitted,
                 const Cancellation& cancellation) const;
  void Send(std::span<Submission* const> admitted, const Cancellation& cancellation) const;

  ModelTable& table_;
  TurnQueue outbox_;
};

}  // namespace oteg
