// The C++ client's side of a test in test_results.py, which stops and starts the server.
#include <iostream>

#include "oteg/client.h"

int main(int argc, char** argv) {
  oteg::Client client({.servers = {argv + 1, argv + argc}, .report_queue_size = 22});
  std::vector<oteg::ListReport> reports;
  while (reports.size() < 3) {
    const auto list = client.Recommend("m", {.user = "ann", .placement = "home"});
    if (!list.ok()) return 1;
    reports.push_back(oteg::ReportOf(list->value, "ann"));
  }
  std::cout << "listed" << std::endl;
  std::cin.get();
  for (const std::string& id : {std::string("malformed"), reports[0].list_id})
    client.Report("m", oteg::Event{.cell = {"ann", reports[0].items[0]}, .list_id = id});
  for (size_t at = 0; at < 60; ++at) client.Report("m", reports[at % 2]);
  oteg::ReportCounts counts = client.Flush(absl::Milliseconds(100));
  std::cout << counts.waiting << ' ' << counts.dropped << std::endl;
  counts = client.Flush();
  std::cout << counts.sent << ' ' << counts.refused << ' ' << counts.last_refusal.message()
            << std::endl;
  client.Report("m", reports[2]);
}
