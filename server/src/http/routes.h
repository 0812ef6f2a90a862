#pragma once

#include "api.h"

namespace httplib {
class Server;
}

namespace oteg {

// Gives `server` the JSON calls, the metrics, the probes and the status page. With
// `loopback_hosts_only`, a request must name a loopback host, so that no other site can reach a
// keyless server by pointing its own name at 127.0.0.1.
void AddRoutes(httplib::Server& server, Api& api, bool loopback_hosts_only);

}  // namespace oteg
