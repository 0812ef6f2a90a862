- {op: replace, path: /spec/replicas, value: 3}
- {op: add, path: /spec/podManagementPolicy, value: Parallel}
- op: add
  path: /spec/template/spec/containers/0/env/-
  value: {name: OTEG_NATS, value: "nats://nats-0.nats:4222,nats://nats-1.nats:4222,nats://nats-2.nats:4222"}
# A replica keeps nothing on its own disk.
- {op: remove, path: /spec/volumeClaimTemplates}
- {op: remove, path: /spec/template/spec/containers/0/volumeMounts}
