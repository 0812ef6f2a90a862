// The command line, parsed. Only arguments.cc, with its flag headers, knows the parser.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "files/file_options.h"
#include "oteg/client.h"

namespace oteg {

// The MODEL FLAGS, as given.
struct ModelFlags {
  std::string config_file;
  std::string shape;
  std::string clock;
  std::string time_zone;
  ModelConfig config;  // Those that need no more than a conversion.
};

// The RULE FLAGS, as given.
struct RuleFlags {
  TagFilter filter;  // But for its numbers.
  std::vector<std::string> where;
  std::vector<std::string> boosts;
  std::vector<std::string> number_boosts;
  std::vector<std::string> pins;
  std::vector<std::string> caps;
  std::vector<std::string> excluded_types;
  std::string excluded_showings;
};

// A file of items, or of users, beside one of events.
struct SideFile {
  std::string path;
  FileOptions options;
};

struct Arguments;
using Command = absl::Status (*)(const Arguments&);

struct Arguments {
  Command command = nullptr;
  bool json = false;
  ClientOptions client;  // Its TLS fields hold paths here.

  std::string model;
  std::string ranking_model;
  std::string snapshot;
  std::string path;
  ModelFlags model_flags;
  std::vector<std::string> paths;  // Of events.
  FileOptions file;
  SideFile items;
  SideFile users;

  std::string user;
  std::string account;
  std::string item;
  std::string slice;
  std::string time;
  Event event;  // Without its cell and time. A list takes its tags.
  double coverage = 0;
  std::optional<int64_t> count;
  // Lists, not yet split.
  std::vector<std::string> candidates;
  std::vector<std::string> excluded;
  std::vector<std::string> recent;
  std::vector<std::string> basket;
  bool exclude_seen = false;
  bool explain = false;
  RuleFlags rules;
  SimilarKind kind = SimilarKind::kRelated;
  std::vector<std::string> user_tags;
  std::string format;
  std::string page_token;
  double explore = 0;
  uint64_t explore_seed = 0;

  std::string placement;
  bool by_hour = false;

  std::string alias;
  std::vector<std::string> arms;  // Each MODEL[:best-sellers][=PERCENT].
  // The parts of an item, or a user, that are to change.
  std::optional<std::vector<std::string>> tags;
  std::optional<bool> hidden;
  std::optional<std::string> expiry;
  std::optional<std::string> title;
  std::optional<std::vector<std::string>> numbers;  // Each NAME=VALUE.
  std::optional<std::vector<std::string>> labels;
  ItemEdit edit;  // But for its id, and the numbers to set.

  std::string predictions_path;
  std::string plot_path;
  std::string html_path;
  std::string labels_path;
  std::string tensor;
  bool create = false;
  bool dry_run = false;
  bool resume = false;
  std::optional<int64_t> resume_after;
  bool yes = false;
  bool replace = false;
  bool purge = false;
  int64_t events = 30'000;
};

// Gives an exit code instead once it has printed the help or an error.
std::variant<Arguments, int> ParseArguments(int argc, char** argv);

}  // namespace oteg
