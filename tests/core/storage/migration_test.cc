#include <fstream>
#include <nlohmann/json.hpp>

#include "model/model_state.h"
#include "oteg/snapshot.h"
#include "support/checks.h"

namespace oteg {
namespace {

// A journal may be of any length, so every event of it must be learnt as its release did.
TEST(Migration, EventsThatFormat2JournalledAreReplayedByItsRules) {
  const std::string folder = OTEG_FORMATS_DIR "/v2/ranking/";
  const auto recorded = nlohmann::json::parse(std::ifstream(folder + "expected.json"));
  std::vector<Event> events;
  for (const auto& event : recorded["events"]) {
    const auto text = [&](const char* field) { return event[field].get<std::string>(); };
    events.push_back({.cell = {text("user"), text("item"), text("slice")},
                      .value = event["value"].get<double>()});
  }
  Model model = Must(LoadModel(folder + "backup.oteg"));
  for (size_t at = 0; at < events.size(); ++at) {
    const double prediction = Must(ModelInternals::Replay(model, {&events[at], 1}))[0].prediction;
    EXPECT_NEAR(prediction, recorded["predictions"][at].get<double>(), 1e-4) << at;
    model = Must(DecodeSnapshot(EncodeSnapshot(model)));
  }
}

}  // namespace
}  // namespace oteg
