#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "registry/hosted_model.h"

namespace oteg {

// The models in memory, by name, their aliases, and the limits that they share. Thread-safe.
class ModelTable {
 public:
  explicit ModelTable(RegistryOptions options) : resources_(std::move(options)) {}

  Resources& resources() { return resources_; }
  const RegistryOptions& options() const { return resources_.options; }

  absl::StatusOr<std::shared_ptr<HostedModel>> Find(const std::string& name) const;
  // As Find, but `name` may be an alias.
  absl::StatusOr<std::shared_ptr<HostedModel>> Resolve(const std::string& name) const;
  // The model that `name` stands for; itself unless it is an alias.
  std::string TargetOf(const std::string& name) const;
  // The same in full. A name that is no alias is its own only arm.
  Split SplitOf(const std::string& name) const;
  Splits splits() const;
  // In their stored form.
  Aliases aliases() const;
  void SetAliases(Aliases aliases);

  std::vector<std::shared_ptr<HostedModel>> List(const std::string& after = "",
                                                 size_t limit = SIZE_MAX) const;
  // Returns the one that has its name, which is another if there already was one.
  std::shared_ptr<HostedModel> Insert(const std::shared_ptr<HostedModel>& model);
  void Erase(const std::string& name);

  // Runs `create` while no one else can take `name`. Fails first if the name is invalid or taken,
  // or if there is no room for another model.
  absl::Status WithNewName(const std::string& name, absl::FunctionRef<absl::Status()> create);
  // The same for an alias, which may exist.
  absl::Status WithAliasName(const std::string& alias, absl::FunctionRef<absl::Status()> set);

  // On a replica, set before any call can come.
  SharedLog* log = nullptr;

 private:
  Resources resources_;
  mutable SharedMutex mutex_;
  std::map<std::string, std::shared_ptr<HostedModel>> models_ ABSL_GUARDED_BY(mutex_);
  Aliases aliases_ ABSL_GUARDED_BY(mutex_);
  Splits splits_ ABSL_GUARDED_BY(mutex_);  // The same, parsed.
  std::set<std::string> reserved_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace oteg
