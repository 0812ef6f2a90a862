// The flags that shape a list. Only arguments.cc includes this.
#pragma once

#include "cli/arguments.h"
#include "cli/flag_kinds.h"

namespace oteg {

inline void AddFilterFlags(CLI::App& app, RuleFlags& flags) {
  AddList(app, "--all-tags", flags.filter.all,
          "Only items with all of these tags or labels, split at commas");
  AddList(app, "--any-tags", flags.filter.any, "Only items with at least one of these");
  AddList(app, "--no-tags", flags.filter.none, "Only items with none of these");
  AddList(app, "--where", flags.where, "Only items whose numbers fit, such as 'price<20,stock>0'");
  app.add_flag("--catalogued", flags.filter.catalogued,
               "Only items that have been set or loaded, and not just named in events");
}

// All that a placement can store.
inline void AddRuleFlags(CLI::App& app, Arguments& arguments) {
  RuleFlags& flags = arguments.rules;
  app.add_option("--count", arguments.count,
                 "How many items; by default the placement's count, or 10");
  AddUnsplitList(app, "--exclude", arguments.excluded, "Never these items");
  AddFilterFlags(app, flags);
  AddList(app, "--boost", flags.boosts,
          "Multiply the chances of some items, as in sale=2 or 'stock<3=0.5'");
  AddList(app, "--boost-by", flags.number_boosts,
          "Multiply each item's chance by one of its numbers, as in margin or price^0.5");
  AddList(app, "--pin", flags.pins, "Put an item at a place, as in tea=1");
  AddList(app, "--cap", flags.caps,
          "At most so many on a page share a tag of one family, as in brand:=2");
  AddList(app, "--exclude-type", flags.excluded_types,
          "Leave out what the user has had such an event on, as in buy, buy=30d or '*=2h'");
  app.add_option("--exclude-shown", flags.excluded_showings,
                 "Leave out what the user was shown within this time, such as 1h, or 'ever'");
}

inline void AddListFlags(CLI::App& app, Arguments& arguments) {
  AddRuleFlags(app, arguments);
  AddUnsplitList(app, "--candidates", arguments.candidates,
                 "Only these items, split at commas; write \\, for a comma within one");
  AddUnsplitList(app, "--basket", arguments.basket,
                 "Items in no order, such as a cart's; they are left out");
  app.add_option("--placement", arguments.placement,
                 "Where the list will stand, such as home; its stored rules apply, and it has an "
                 "id to report");
  app.add_option("--time", arguments.time, "When, as a date and time, a Unix time or 'now'");
}

inline void AddRecommendFlags(CLI::App& app, Arguments& arguments) {
  AddListFlags(app, arguments);
  AddList(app, "--tags", arguments.event.tags, "The context, such as device:mobile,country:DE");
  AddUnsplitList(app, "--recent", arguments.recent, "Items just seen, oldest first; not learnt");
  app.add_flag("--exclude-seen", arguments.exclude_seen,
               "Leave out the user's history, and --recent");
  app.add_flag("--explain", arguments.explain, "Say why each item is there");
  app.add_option("--explore", arguments.explore,
                 "The share of the places, from 0 to 1, for items that are new or seldom shown");
  app.add_option("--explore-seed", arguments.explore_seed, "Seeds that draw")
      ->check(CLI::NonNegativeNumber);
}

}  // namespace oteg
