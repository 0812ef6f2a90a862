#include "registry/model_table.h"

#include <algorithm>

#include "oteg/internal/aliases.h"
#include "oteg/internal/guarded.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

absl::Status ModelExists(std::string_view name) {
  return Error(Code::kAlreadyExists, "model = {}: already exists", Quoted(name));
}

absl::StatusOr<std::shared_ptr<HostedModel>> ModelTable::Find(const std::string& name) const {
  const ReadLock lock(mutex_);
  if (const auto found = models_.find(name); found != models_.end()) return found->second;
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  if (const auto alias = splits_.find(name); alias != splits_.end()) {
    return Error(Code::kFailedPrecondition,
                 "model = {}: is an alias; this call needs the model's own name, {}", Quoted(name),
                 Quoted(alias->second.arms[0].model));
  }
  return NoSuchModel(name);
}

absl::StatusOr<std::shared_ptr<HostedModel>> ModelTable::Resolve(const std::string& name) const {
  const ReadLock lock(mutex_);
  const auto alias = splits_.find(name);
  const auto found = models_.find(alias != splits_.end() ? alias->second.arms[0].model : name);
  if (found != models_.end()) return found->second;
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  return NoSuchModel(name);
}

std::string ModelTable::TargetOf(const std::string& name) const {
  const ReadLock lock(mutex_);
  const auto alias = splits_.find(name);
  return alias != splits_.end() ? alias->second.arms[0].model : name;
}

Split ModelTable::SplitOf(const std::string& name) const {
  const ReadLock lock(mutex_);
  const auto alias = splits_.find(name);
  return alias != splits_.end() ? alias->second : Split{{{name, 1}}};
}

Splits ModelTable::splits() const {
  const ReadLock lock(mutex_);
  return splits_;
}

Aliases ModelTable::aliases() const {
  const ReadLock lock(mutex_);
  return aliases_;
}

void ModelTable::SetAliases(Aliases aliases) {
  Splits splits;
  for (const auto& [alias, stored] : aliases) splits[alias] = SplitFrom(stored);
  const Lock lock(mutex_);
  aliases_ = std::move(aliases);
  splits_ = std::move(splits);
}

std::vector<std::shared_ptr<HostedModel>> ModelTable::List(const std::string& after,
                                                           size_t limit) const {
  const ReadLock lock(mutex_);
  std::vector<std::shared_ptr<HostedModel>> models;
  for (auto next = models_.upper_bound(after); next != models_.end() && models.size() < limit;
       ++next) {
    models.push_back(next->second);
  }
  return models;
}

std::shared_ptr<HostedModel> ModelTable::Insert(const std::shared_ptr<HostedModel>& model) {
  const Lock lock(mutex_);
  return models_.try_emplace(model->name(), model).first->second;
}

void ModelTable::Erase(const std::string& name) {
  const Lock lock(mutex_);
  models_.erase(name);
}

absl::Status ModelTable::WithNewName(const std::string& name,
                                     absl::FunctionRef<absl::Status()> create) {
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  Lock lock(mutex_);
  if (models_.contains(name) || reserved_.contains(name)) return ModelExists(name);
  OTEG_RETURN_IF_ERROR(CheckNoAliasNamed(aliases_, name));
  if (models_.size() + reserved_.size() >= options().max_models) {
    return Error(Code::kResourceExhausted, "model = {}: the limit of {} models has been reached",
                 Quoted(name), options().max_models);
  }
  reserved_.insert(name);
  lock.Release();
  absl::Status status = Guarded(create);
  lock.Retake();
  reserved_.erase(name);
  return status;
}

absl::Status ModelTable::WithAliasName(const std::string& alias,
                                       absl::FunctionRef<absl::Status()> set) {
  Lock lock(mutex_);
  if (!reserved_.insert(alias).second) {
    return Error(Code::kAlreadyExists, "alias = {}: a model of that name is being created",
                 Quoted(alias));
  }
  lock.Release();
  absl::Status status = Guarded(set);
  lock.Retake();
  reserved_.erase(alias);
  return status;
}

}  // namespace oteg
