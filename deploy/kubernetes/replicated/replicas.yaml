- {op: replace, path: /spec/replicas, value: 3}
- {op: add, path: /spec/podManagementPolicy, value: Parallel}
- op: add
  path: /spec/template/spec/containers/0/env/-
  value: {name: OTEG_NATS, value: "nats://nats-0.nats:4222,nats://nats-1.nats:4222,nats://nats-2.nats:4222"}
# A client looks a name up again only when a connection ends, so this lets it find new replicas.
- op: add
  path: /spec/template/spec/containers/0/env/-
  value: {name: OTEG_MAX_CONNECTION_AGE, value: 5m}
# A pod that is to stop goes on serving until clients and proxies have taken it off their lists.
- op: add
  path: /spec/template/spec/containers/0/lifecycle
  value: {preStop: {exec: {command: [sleep, "8"]}}}
# A replica keeps nothing on its own disk.
- {op: remove, path: /spec/volumeClaimTemplates}
- {op: remove, path: /spec/template/spec/containers/0/volumeMounts}
