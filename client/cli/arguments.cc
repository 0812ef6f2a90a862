#include "cli/arguments.h"

#include "cli/commands.h"
#include "cli/file_flags.h"
#include "cli/flag_kinds.h"
#include "cli/list_flags.h"
#include "oteg/internal/decimal_flags.h"

namespace oteg {
namespace {

constexpr int kUsageError = 2;

void AddModelFlags(CLI::App& app, ModelFlags& flags) {
  ModelConfig& config = flags.config;
  app.option_defaults()->group("Model flags");
  app.add_option("--shape", flags.shape,
                 "M,N,D: users, items and slices. Leave M or N empty to let it grow");
  AddChoice(app, "--engine", config.engine,
            {{"auto", EngineKind::kUnspecified},
             {"exact", EngineKind::kExact},
             {"projected", EngineKind::kProjected},
             {"factored", EngineKind::kFactored}},
            "By default it follows from the shape");
  AddChoice(app, "--loss", config.loss,
            {{"squared", Loss::kSquared},
             {"absolute", Loss::kAbsolute},
             {"logistic", Loss::kLogistic},
             {"custom", Loss::kCustom},
             {"ranking", Loss::kRanking}},
            "Squared by default; ranking learns the next item from clicks");
  AddChoice(app, "--ids", config.ids, {{"index", IdKind::kIndex}, {"key", IdKind::kKey}},
            "Integers from 0 (the default with a shape), or strings");
  AddList(app, "--contexts", config.contexts, "Labels for the slices");
  app.add_option("--clock", flags.clock, "PERIOD:SLICES, such as week:7, day:24 or 90m:6");
  app.add_option("--time-zone", flags.time_zone,
                 "The clock's zone, such as Europe/Paris; UTC by default");
  app.add_option("--min-value", config.min_value, "The lowest value and prediction");
  app.add_option("--max-value", config.max_value, "The highest value and prediction");
  app.add_flag("--raw", config.raw,
               "The paper's algorithm alone; needs --tau, and --horizon or --learning-rate");
  AddList(app, "--tau", config.tau, "Each face's trace: 1 or D numbers");
  AddList(app, "--beta", config.beta, "Each face's diagonal bound: 1 or D numbers");
  app.add_option("--lipschitz", config.lipschitz, "The largest gradient, for the projected engine");
  app.add_option("--horizon", config.horizon,
                 "The number of rounds that the learning rate is set for");
  app.add_option("--learning-rate", config.learning_rate, "A constant learning rate");
  app.add_option("--rank", config.rank, "The factored engine's rank; 8 by default");
  app.add_option("--seed", config.seed, "Seeds the factored engine")->check(CLI::NonNegativeNumber);
  app.add_option("--request-window", config.request_window,
                 "Request ids remembered; 1000000 by default");
  app.add_option("--history-length", config.history_length,
                 "Distinct items in each user's history; 5000 by default for ranking");
  app.add_option("--max-users", config.max_users, "Keep only this many users; the idlest go first");
  app.add_option("--learning-rule", config.learning_rule,
                 "How a value model learns: 2 by default, or 1");
  app.add_option("--config", flags.config_file,
                 "A ModelConfig as JSON; the other flags override it");
}

// A list that replaces another, if it is given.
CLI::Option* AddReplacement(CLI::App& app, const char* name,
                            std::optional<std::vector<std::string>>& list, const char* help) {
  return app
      .add_option_function<std::vector<std::string>>(
          name, [&list](const auto& lists) { list = SplitLists(lists); }, help)
      ->allow_extra_args(false);
}

void AddConnectionFlags(CLI::App& app, Arguments& arguments) {
  ClientOptions& client = arguments.client;
  client.retry_for = absl::Seconds(3);
  const auto add_duration = [&](const char* name, absl::Duration& value, const char* help) {
    app.add_option_function<std::string>(
        name,
        [&value, name](const std::string& text) {
          if (!absl::ParseDuration(text, &value) || value < absl::ZeroDuration()) {
            throw CLI::ValidationError(name, "must be a duration such as 500ms or 30s");
          }
        },
        help);
  };
  app.add_flag("--json", arguments.json, "Print the result as JSON");
  AddList(app, "--server", client.servers,
          "HOST:PORT, or several to fail over between; 127.0.0.1:50051 by default")
      ->envname("OTEG_SERVER");
  app.add_option("--api-key", client.api_key, "The key to present")->envname("OTEG_API_KEY");
  app.add_flag("--tls", client.tls, "Use TLS, trusting the system's authorities")
      ->envname("OTEG_TLS");
  app.add_option("--tls-ca", client.tls_ca, "Use TLS, trusting this PEM file")
      ->envname("OTEG_TLS_CA");
  app.add_option("--tls-client-cert", client.tls_certificate, "PEM certificate, for mutual TLS")
      ->envname("OTEG_TLS_CLIENT_CERT");
  app.add_option("--tls-client-key", client.tls_key, "Its PEM private key")
      ->envname("OTEG_TLS_CLIENT_KEY");
  add_duration("--timeout", client.timeout, "The deadline of one attempt; 60s by default");
  add_duration("--retry-for", client.retry_for,
               "How long to keep trying an unavailable server; 3s by default");
}

class Grammar {
 public:
  Grammar(CLI::App& app, Arguments& arguments) : arguments_(arguments) {
    AddModelCommands(Group(app, "model", "Create, list, show or delete models"));
    Add(app, "ls", "List the models", &RunModelList);
    AddNamed(app, "rm", "Delete a model, with its snapshots", &RunModelDelete);
    AddCellCommands(app);
    AddListCommands(app);
    AddResultCommands(app);
    AddPlacementCommands(
        Group(app, "placement", "Set, list, delete, export or apply the rules of placements"));
    AddItemCommands(Group(app, "item", "Describe, edit, hide, load, show, list or forget items"));
    AddUserCommands(Group(app, "user", "Tag, load, show, list, merge or export users"));
    AddAliasCommands(Group(app, "alias", "Set, list or delete second names for models"));
    AddFileCommands(app);
    AddSnapshotCommands(Group(app, "snapshot", "Take, list, restore or delete snapshots"));
    AddTransferCommands(app);
    CLI::App& demo = Add(
        app, "demo", "Stream generated ratings, then clicks, and watch two models learn", &RunDemo);
    demo.add_option("--events", arguments.events, "How many ratings, and clicks, to send")
        ->check(CLI::Range(100, 100'000'000));
    demo.add_option("--keep", arguments.model, "Keep the ratings' model, under this name");
    demo.add_option("--keep-ranking", arguments_.ranking_model,
                    "Keep the clicks' model, under this name");
    Add(app, "health", "Exit with 0 if the server is serving", &RunHealth);
  }

 private:
  static CLI::App& Group(CLI::App& parent, const char* name, const char* help) {
    return *parent.add_subcommand(name, help)->require_subcommand(1);
  }

  CLI::App& Add(CLI::App& parent, const char* name, const char* help, Command command) {
    CLI::App& app = *parent.add_subcommand(name, help)->callback([this, command] {
      arguments_.command = command;
    });
    const std::string_view word = name;
    if (word == "list") app.alias("ls");
    if (word == "delete") app.alias("rm");
    if (word == "delete" || word == "rm")
      app.add_flag("-y,--yes", arguments_.yes, "Do not ask first, even at a terminal");
    return app;
  }

  CLI::App& AddNamed(CLI::App& parent, const char* name, const char* help, Command command) {
    CLI::App& app = Add(parent, name, help, command);
    app.add_option("NAME", arguments_.model, "The model")->required();
    return app;
  }

  void AddModelCommands(CLI::App& group) {
    AddModelFlags(
        AddNamed(group, "create", "Create a model; every flag has a default", &RunModelCreate),
        arguments_.model_flags);
    Add(group, "list", "List the models", &RunModelList);
    AddNamed(group, "show", "Show a model's config, size and live quality", &RunModelShow);
    AddNamed(group, "delete", "Delete a model, with its snapshots", &RunModelDelete);
  }

  CLI::App& AddAboutUser(CLI::App& parent, const char* name, const char* help, Command command) {
    CLI::App& app = AddNamed(parent, name, help, command);
    app.add_option("USER", arguments_.user, "An index or a key, as the model has")->required();
    return app;
  }

  CLI::App& AddAboutItem(CLI::App& parent, const char* name, const char* help, Command command) {
    CLI::App& app = AddNamed(parent, name, help, command);
    app.add_option("ITEM", arguments_.item, "An index or a key, as the model has")->required();
    return app;
  }

  void AddItemCommands(CLI::App& group) {
    CLI::App& set =
        AddAboutItem(group, "set", "Add an item, or change the parts that are given", &RunItemSet);
    AddReplacement(set, "--tags", arguments_.tags, "All its tags, split at commas; '' for none");
    set.add_option("--title", arguments_.title, "Its title; '' for none");
    AddReplacement(set, "--numbers", arguments_.numbers,
                   "All its numbers, such as price=4.5,stock=20; '' for none");
    AddReplacement(set, "--labels", arguments_.labels,
                   "All its labels, which only filters and rules see; '' for none");
    CLI::Option* hide = set.add_flag_callback(
        "--hide", [this] { arguments_.hidden = true; }, "Never recommend it");
    set.add_flag_callback(
           "--show", [this] { arguments_.hidden = false; }, "Undo --hide")
        ->excludes(hide);
    set.add_option("--expire", arguments_.expiry,
                   "The time from which it is not recommended, or 'never'");
    CLI::App& edit = AddAboutItem(
        group, "edit", "Change some tags, labels or numbers, and keep the rest", &RunItemEdit);
    AddList(edit, "--add-tags", arguments_.edit.add_tags, "Tags to add, split at commas");
    AddList(edit, "--remove-tags", arguments_.edit.remove_tags, "Tags to remove");
    AddList(edit, "--add-labels", arguments_.edit.add_labels, "Labels to add");
    AddList(edit, "--remove-labels", arguments_.edit.remove_labels, "Labels to remove");
    AddReplacement(edit, "--set-numbers", arguments_.numbers,
                   "Numbers to add or change, such as stock=20");
    AddList(edit, "--remove-numbers", arguments_.edit.remove_numbers,
            "The names of numbers to remove");
    CLI::App& load = AddNamed(
        group, "load", "Set items from a file, such as MovieLens's movies.csv", &RunItemLoad);
    AddItemFileFlags(WithTableArgument(load, arguments_), arguments_.file);
    AddAboutItem(group, "show", "Show an item", &RunItemShow);
    AddFilterFlags(AddNamed(group, "list", "List the items, hidden ones too", &RunItemList),
                   arguments_.rules);
    AddAboutItem(group, "forget", "Remove an item, and all that was learnt of it", &RunItemForget);
  }

  void AddUserCommands(CLI::App& group) {
    AddReplacement(AddAboutUser(group, "set", "Add a user, or replace their tags", &RunUserSet),
                   "--tags", arguments_.tags, "All their tags, split at commas; '' for none")
        ->required();
    CLI::App& load = AddNamed(group, "load", "Set users' tags from a file", &RunUserLoad);
    AddUserFileFlags(WithTableArgument(load, arguments_), arguments_.file);
    AddAboutUser(group, "show", "Show a user's tags and history", &RunUserShow);
    AddNamed(group, "list", "List the users", &RunUserList);
    AddAboutUser(group, "export", "Print all that the model holds about a user, as JSON",
                 &RunUserExport);
    AddAboutUser(group, "merge", "Give an account all that a visitor has done", &RunUserMerge)
        .add_option("ACCOUNT", arguments_.account, "The id that the visitor has now")
        ->required();
    AddAboutUser(group, "clear-dislikes", "Lift a user's dislikes", &RunUserClearDislikes)
        .add_option("ITEMS", arguments_.candidates, "All of them by default");
  }

  void AddPlacementCommands(CLI::App& group) {
    CLI::App& set = AddNamed(
        group, "set", "Store a placement's rules, in place of those that it had", &RunPlacementSet);
    AddNamed(group, "list", "List the placements that have rules", &RunPlacementList);
    for (CLI::App* each :
         {&set, &AddNamed(group, "delete", "Remove a placement's rules; its results stay",
                          &RunPlacementDelete)})
      each->add_option("PLACEMENT", arguments_.placement, "Such as home")->required();
    AddRuleFlags(set, arguments_);
    AddNamed(group, "export", "Write every placement's rules as JSON", &RunPlacementExport)
        .add_option("FILE", arguments_.path, "Where to write them; - for standard output")
        ->required();
    CLI::App& apply = AddNamed(
        group, "apply", "Store the placements of such a file, all or nothing", &RunPlacementApply);
    apply.add_option("FILE", arguments_.path, "As export writes it; - for standard input")
        ->required();
    apply.add_flag("--prune", arguments_.replace, "Also remove the placements that it lacks");
  }

  void AddAliasCommands(CLI::App& group) {
    CLI::App& set = Add(group, "set", "Make an alias, or move it in one step", &RunAliasSet);
    Add(group, "list", "List the aliases", &RunAliasList);
    for (CLI::App* each :
         {&set, &Add(group, "delete", "Delete an alias, and leave its model", &RunAliasDelete)}) {
      each->add_option("ALIAS", arguments_.alias, "The alias")->required();
    }
    set.add_option("NAME", arguments_.arms,
                   "The model; or several, each with its percentage of the users, as in old=90 "
                   "new=10. 0 makes a shadow, and old:best-sellers=10 a control")
        ->required();
  }

  void AddResultCommands(CLI::App& app) {
    CLI::App& shown = AddNamed(app, "shown", "Report that a list was shown", &RunShown);
    shown.add_option("LIST_ID", arguments_.event.list_id, "As the list came with it")->required();
    shown.add_option("ITEMS", arguments_.candidates, "Those shown, in order")->required();
    shown.add_option("--user", arguments_.user, "The user that it was made for");
    shown.add_option("--time", arguments_.time, "When; by default, when it was made");
    CLI::App& report =
        AddNamed(app, "report",
                 "Show the clicks and money that lists have brought, and an experiment's verdict",
                 &RunReport);
    report.add_option("--placement", arguments_.placement, "Only this one");
    AddChoice(report, "--by", arguments_.by_hour, {{"day", false}, {"hour", true}},
              "The period of a row");
    report.add_option("--since", arguments_.time, "The first day or hour");
    report.add_option("--plot", arguments_.plot_path,
                      "Write the click-through rates to this SVG file");
  }

  void AddSlice(CLI::App& app) {
    app.add_option("SLICE", arguments_.slice,
                   "An index, a context or a time; not needed with one slice, and now by default");
  }

  void AddListCommands(CLI::App& app) {
    CLI::App& recommend = AddNamed(app, "recommend", "List a user's best items", &RunRecommend);
    recommend.add_option("USER", arguments_.user,
                         "An index or a key; for a ranking model, may be left out or ''");
    CLI::App& all = AddNamed(app, "recommend-all", "Write a list for every user, as for an e-mail",
                             &RunRecommendAll);
    all.add_option("FILE", arguments_.path, "Where to write them; - for standard output")
        ->required();
    all.add_option("--format", arguments_.format,
                   "CSV, with a row for each item; or JSON Lines, the default for a .jsonl name")
        ->check(CLI::IsMember({"csv", "jsonl"}));
    for (CLI::App* each : {&recommend, &all}) AddRecommendFlags(*each, arguments_);

    CLI::App& similar =
        AddNamed(app, "similar", "List the items most like one, or like a basket", &RunSimilar);
    similar.add_option("ITEM", arguments_.item, "An index or a key; not needed with --basket");
    AddListFlags(similar, arguments_);
    similar.add_option("--user", arguments_.user, "Who is looking");
    AddChoice(similar, "--kind", arguments_.kind,
              {{"related", SimilarKind::kRelated},
               {"bought-together", SimilarKind::kBoughtTogether},
               {"alternatives", SimilarKind::kAlternatives}},
              "What the same users take, by default; what is bought with it; or in its place");
    similar.add_option("--purchase-type", arguments_.event.type,
                       "The type of event that is a purchase; buy or purchase by default");

    CLI::App& audience = AddAboutItem(
        app, "audience", "List the users who are most likely to take an item", &RunAudience);
    audience.add_option("--count", arguments_.count, "How many users; 10 by default");
    audience.add_flag("--exclude-seen", arguments_.exclude_seen,
                      "Leave out those who have engaged with it");
    audience.add_option("--time", arguments_.time, "When");
    for (CLI::App* each : {&recommend, &all, &audience}) AddSlice(*each);
    for (CLI::App* each : {&all, &audience})
      AddList(*each, "--user-tags", arguments_.user_tags, "Only users with all of these tags");
    for (CLI::App* each : {&recommend, &similar})
      each->add_option("--page-token", arguments_.page_token,
                       "The next_page_token that --json gave for the page before");
  }

  void AddCellCommands(CLI::App& app) {
    CLI::App& predict = AddAboutUser(app, "predict", "Predict one cell", &RunPredict);
    CLI::App& feedback = AddAboutUser(app, "feedback", "Learn one event", &RunFeedback);
    for (CLI::App* each : {&predict, &feedback})
      each->add_option("ITEM", arguments_.item, "An index or a key")->required();
    for (CLI::App* each : {&predict, &feedback}) AddSlice(*each);
    predict.add_option("--coverage", arguments_.coverage,
                       "Also give an interval that is to hold this share of values, such as 0.9");
    Event& event = arguments_.event;
    feedback.add_option("--time", arguments_.time,
                        "When, as a date and time, a Unix time or 'now'");
    AddList(feedback, "--tags", event.tags, "The context, such as device:mobile,country:DE");
    feedback.add_option("--type", event.type, "What kind of event it was, such as buy");
    CLI::Option* value = feedback.add_option("--value", event.value,
                                             "What was observed. For ranking: a weight (1 by "
                                             "default), 0 if passed over, or below 0 if disliked");
    feedback
        .add_option("--gradient", event.gradient, "The gradient of your loss at the prediction")
        ->excludes(value);
    feedback.add_option("--served", event.served,
                        "The prediction that a late gradient was taken at");
    feedback.add_option("--request-id", event.request_id, "Makes running this command again safe");
    feedback.add_option("--list-id", event.list_id, "The list in which the item was clicked");
    feedback.add_option("--amount", event.amount, "The money paid; negative for a refund");
    AddAboutUser(app, "forget", "Remove a user's id and parameters", &RunForget)
        .add_flag("--purge", arguments_.purge,
                  "Also delete the journal and every snapshot, those kept for a rollback too");
  }

  void AddFileCommands(CLI::App& app) {
    CLI::App& load = AddNamed(app, "load", "Stream a file to a model", &RunLoad);
    load.add_flag("--create", arguments_.create,
                  "Create the model first, from the model flags and the file");
    CLI::Option* resume =
        load.add_flag("--resume", arguments_.resume,
                      "Go on from where the last load of this file into this model got to");
    load.add_option("--resume-after", arguments_.resume_after,
                    "Or after this many rows, as an interrupted load reported")
        ->check(CLI::NonNegativeNumber)
        ->excludes(resume);
    AddFileFlags(load, arguments_);
    AddModelFlags(load, arguments_.model_flags);
    CLI::App& evaluate =
        Add(app, "evaluate",
            "Score a model on a file, predicting each row before learning it; needs no server",
            &RunEvaluate);
    evaluate.add_option("--predictions", arguments_.predictions_path,
                        "Write one prediction a line, in the order of play");
    evaluate.add_option("--coverage", arguments_.coverage,
                        "Count the values that fall in intervals of this coverage, such as 0.9");
    evaluate.add_option("--plot", arguments_.plot_path, "Draw the learning curve, as SVG");
    evaluate.add_option("--html", arguments_.html_path,
                        "For a ranking model: write the comparison as one web page");
    evaluate.add_option("--split-at", arguments_.time,
                        "For a ranking model: learn up to this time, and score each user's list "
                        "against all that they took later");
    AddSideFile(evaluate, "item", arguments_.items, &AddItemFileFlags);
    AddSideFile(evaluate, "user", arguments_.users, &AddUserFileFlags);
    AddFileFlags(evaluate, arguments_);
    AddModelFlags(evaluate, arguments_.model_flags);
  }

  void AddSnapshotCommands(CLI::App& group) {
    AddNamed(group, "create", "Take a snapshot now", &RunSnapshotCreate);
    AddNamed(group, "list", "List a model's snapshots", &RunSnapshotList);
    AddNamed(group, "delete", "Delete one of a model's snapshots", &RunSnapshotDelete)
        .add_option("SNAPSHOT", arguments_.snapshot, "Its name, such as r42")
        ->required();
    AddNamed(group, "restore",
             "Go back to a snapshot, which also brings back forgotten users and hidden items",
             &RunSnapshotRestore)
        .add_option("SNAPSHOT", arguments_.snapshot, "Its name, such as r42")
        ->required();
  }

  void AddTransferCommands(CLI::App& app) {
    CLI::App& to_file = AddNamed(
        app, "export", "Write a backup of a model, or one of its tensors as .npy", &RunExport);
    to_file.add_option("FILE", arguments_.path, "Where to write it; - for standard output")
        ->required();
    to_file
        .add_option("--tensor", arguments_.tensor,
                    "The predicted cube (the default for a .npy name), or the PSD embedding")
        ->check(CLI::IsMember({"predictions", "embedding"}));
    to_file.add_option("--snapshot", arguments_.snapshot, "From this snapshot, not the live model");
    to_file.add_option("--labels", arguments_.labels_path,
                       "Write the id at each position of the tensor, as JSON");
    CLI::App& from_file = AddNamed(app, "import", "Make a model from a backup", &RunImport);
    from_file
        .add_option("FILE", arguments_.path, "The backup, perhaps packed; - for standard input")
        ->required();
    from_file.add_flag("--replace", arguments_.replace, "Replace a model of this name");
  }

  Arguments& arguments_;
};

}  // namespace

std::variant<Arguments, int> ParseArguments(int argc, char** argv) {
  CLI::App app(
      "Talks to an oteg server, which learns user x item x time tensors one event at a time.",
      "oteg");
  Arguments arguments;
  app.fallthrough();
  app.set_version_flag("--version", "oteg " OTEG_VERSION);
  AddConnectionFlags(app, arguments);
  const Grammar grammar(app, arguments);
  ReadIntegersAsDecimal(app);
  app.require_subcommand(0, 1);
  app.footer(
      "Start with `oteg demo`. `oteg COMMAND --help` has the details.\n"
      "Exit codes: 0 done, 1 refused or failed, 2 bad usage, 3 no server available.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kUsageError;
  }
  if (arguments.command != nullptr) return arguments;
  std::cerr << app.help();
  return kUsageError;
}

}  // namespace oteg
