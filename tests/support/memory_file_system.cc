#include "support/memory_file_system.h"

#include <algorithm>

#include <filesystem>

#include "oteg/status.h"
#include "storage/files.h"

namespace oteg {
namespace {

std::string LeafOf(const std::string& path) { return path.substr(path.rfind('/') + 1); }

}  // namespace

class MemoryFileSystem::OpenFile final : public File {
 public:
  OpenFile(MemoryFileSystem& disk, std::shared_ptr<Node> node, std::string path)
      : disk_(disk), node_(std::move(node)), path_(std::move(path)) {}

  absl::StatusOr<uint64_t> Size() override {
    const std::scoped_lock lock(disk_.mutex_);
    return node_->bytes.size();
  }
  absl::Status Read(uint64_t offset, std::span<char> out) override {
    const std::scoped_lock lock(disk_.mutex_);
    if (offset + out.size() > node_->bytes.size()) return absl::DataLossError("it ends early");
    node_->bytes.copy(out.data(), out.size(), offset);
    return absl::OkStatus();
  }
  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    absl::Status status = disk_.Before("write", path_);
    if (!status.ok()) bytes.remove_suffix(bytes.size() / 2);
    const std::scoped_lock lock(disk_.mutex_);
    node_->bytes.resize(std::max(node_->bytes.size(), offset + bytes.size()));
    node_->bytes.replace(offset, bytes.size(), bytes);
    return status;
  }
  absl::Status Truncate(uint64_t size) override {
    OTEG_RETURN_IF_ERROR(disk_.Before("truncate", path_));
    const std::scoped_lock lock(disk_.mutex_);
    node_->bytes.resize(size);
    return absl::OkStatus();
  }
  absl::Status Sync() override {
    OTEG_RETURN_IF_ERROR(disk_.Before("sync", path_));
    const std::scoped_lock lock(disk_.mutex_);
    node_->synced_bytes = node_->bytes;
    return absl::OkStatus();
  }

 private:
  MemoryFileSystem& disk_;
  std::shared_ptr<Node> node_;
  std::string path_;
};

void MemoryFileSystem::SetHook(Hook hook) {
  const std::scoped_lock lock(mutex_);
  hook_ = std::move(hook);
}

absl::Status MemoryFileSystem::Before(std::string_view operation, const std::string& path) {
  std::unique_lock lock(mutex_);
  const Hook hook = hook_;
  lock.unlock();
  return hook ? hook(operation, path) : absl::OkStatus();
}

std::shared_ptr<MemoryFileSystem::Node> MemoryFileSystem::Survivor(const Node& node, Crash crash) {
  auto survivor = std::make_shared<Node>(Node{node.is_directory, node.bytes, node.synced_bytes});
  if (crash == Crash::kTearData && node.bytes.size() >= node.synced_bytes.size()) {
    // New bytes may lengthen a file, or overwrite zeros at its end.
    const size_t first =
        std::ranges::mismatch(node.synced_bytes, node.bytes).in2 - node.bytes.begin();
    const size_t end = std::max(first, node.bytes.find_last_not_of('\0') + 1);
    survivor->bytes.resize((first + end) / 2);
    survivor->bytes.resize(node.bytes.size());
  } else if (crash != Crash::kKeepAll) {
    survivor->bytes = node.synced_bytes;
  }
  if (crash != Crash::kKeepAll) survivor->synced_bytes = survivor->bytes;
  for (const auto& [name, child] : crash == Crash::kDropAll ? node.synced_entries : node.entries) {
    survivor->entries[name] = Survivor(*child, crash);
  }
  survivor->synced_entries = survivor->entries;
  return survivor;
}

std::unique_ptr<MemoryFileSystem> MemoryFileSystem::After(Crash crash) const {
  const std::scoped_lock lock(mutex_);
  auto disk = std::make_unique<MemoryFileSystem>();
  disk->root_ = Survivor(*root_, crash);
  return disk;
}

std::map<std::string, std::string> MemoryFileSystem::Files() const {
  const std::scoped_lock lock(mutex_);
  std::map<std::string, std::string> files;
  for (std::vector<std::pair<std::string, Node*>> left = {{"", root_.get()}}; !left.empty();) {
    const auto [path, node] = left.back();
    left.pop_back();
    if (!node->is_directory) files[path] = node->bytes;
    const std::string prefix = path + "/";
    for (const auto& [name, child] : node->entries) left.emplace_back(prefix + name, &*child);
  }
  return files;
}

absl::StatusOr<std::shared_ptr<MemoryFileSystem::Node>> MemoryFileSystem::Find(
    const std::string& path, bool directory) const {
  std::shared_ptr<Node> node = root_;
  for (const std::filesystem::path& name : std::filesystem::path(path).relative_path()) {
    if (!node->entries.contains(name)) return absl::NotFoundError(path);
    node = node->entries.at(name);
  }
  if (node->is_directory != directory) return absl::NotFoundError(path);
  return node;
}

absl::StatusOr<std::unique_ptr<File>> MemoryFileSystem::Open(const std::string& path, Mode mode) {
  const bool creates = mode == Mode::kCreate || mode == Mode::kLock;
  if (creates) OTEG_RETURN_IF_ERROR(Before("create", path));
  const std::scoped_lock lock(mutex_);
  OTEG_ASSIGN_OR_RETURN(const auto parent, Find(ParentOf(path), true));
  if (creates) parent->entries.try_emplace(LeafOf(path), std::make_shared<Node>());
  OTEG_ASSIGN_OR_RETURN(const auto node, Find(path, false));
  if (mode == Mode::kCreate) node->bytes.clear();
  return std::make_unique<OpenFile>(*this, node, path);
}

absl::StatusOr<std::vector<std::string>> MemoryFileSystem::List(const std::string& path) {
  const std::scoped_lock lock(mutex_);
  OTEG_ASSIGN_OR_RETURN(const auto node, Find(path, true));
  std::vector<std::string> names;
  for (const auto& [name, child] : node->entries) names.push_back(name);
  return names;
}

absl::Status MemoryFileSystem::MakeDirectory(const std::string& path) {
  OTEG_RETURN_IF_ERROR(Before("mkdir", path));
  const std::scoped_lock lock(mutex_);
  OTEG_ASSIGN_OR_RETURN(const auto parent, Find(ParentOf(path), true));
  parent->entries.try_emplace(LeafOf(path), std::make_shared<Node>(Node{true}));
  return absl::OkStatus();
}

absl::Status MemoryFileSystem::Rename(const std::string& from, const std::string& to) {
  OTEG_RETURN_IF_ERROR(Before("rename", from));
  const std::scoped_lock lock(mutex_);
  OTEG_ASSIGN_OR_RETURN(const auto parent, Find(ParentOf(from), true));
  const auto entry = parent->entries.extract(LeafOf(from));
  if (entry.empty()) return absl::NotFoundError(from);
  parent->entries[LeafOf(to)] = entry.mapped();
  return absl::OkStatus();
}

absl::Status MemoryFileSystem::Remove(const std::string& path) {
  OTEG_RETURN_IF_ERROR(Before("remove", path));
  const std::scoped_lock lock(mutex_);
  if (const auto parent = Find(ParentOf(path), true); parent.ok()) {
    (*parent)->entries.erase(LeafOf(path));
  }
  return absl::OkStatus();
}

absl::Status MemoryFileSystem::SyncDirectory(const std::string& path) {
  OTEG_RETURN_IF_ERROR(Before("sync directory", path));
  const std::scoped_lock lock(mutex_);
  OTEG_ASSIGN_OR_RETURN(const auto node, Find(path, true));
  node->synced_entries = node->entries;
  return absl::OkStatus();
}

}  // namespace oteg
