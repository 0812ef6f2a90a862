# Three replicas on three NATS nodes, at ports 50051 to 50053. Also set OTEG_NATS_TOKEN, then:
#   docker compose -f deploy/compose/compose.yml -f deploy/compose/replicated.yml up --build
x-settings: &settings
  OTEG_API_KEY: ${OTEG_API_KEY:?set an admin key}
  OTEG_READ_KEY: ${OTEG_READ_KEY:?set a key for Prometheus}
  OTEG_LOG_FORMAT: json
  OTEG_GRACE_PERIOD: 110s  # A little under stop_grace_period.
  OTEG_NATS: nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222
  OTEG_NATS_TOKEN: ${OTEG_NATS_TOKEN:?set a token for NATS}

x-replica: &replica
  build: ../..
  image: oteg
  environment: *settings
  read_only: true
  restart: unless-stopped
  stop_grace_period: 2m

x-nats-settings: &nats-settings ../kubernetes/replicated/nats.conf:/etc/oteg-nats.conf:ro

x-nats: &nats
  image: nats:2.12-alpine
  environment:
    TOKEN: ${OTEG_NATS_TOKEN:?set a token for NATS}
  entrypoint:
    - sh
    - -c
    - >-
      exec nats-server --config /etc/oteg-nats.conf --name "$$HOSTNAME" --auth "$$TOKEN"
      --cluster_name oteg --cluster nats://0.0.0.0:6222
      --routes nats://nats-1:6222,nats://nats-2:6222,nats://nats-3:6222
  restart: unless-stopped

services:
  oteg: {environment: *settings}
  oteg-2: {<<: *replica, ports: ["127.0.0.1:50052:50051"]}
  oteg-3: {<<: *replica, ports: ["127.0.0.1:50053:50051"]}
  prometheus:
    volumes: ["../prometheus/targets/replicated.yml:/etc/oteg-targets.yml:ro"]
  nats-1: {<<: *nats, hostname: nats-1, volumes: ["nats-1:/data", *nats-settings]}
  nats-2: {<<: *nats, hostname: nats-2, volumes: ["nats-2:/data", *nats-settings]}
  nats-3: {<<: *nats, hostname: nats-3, volumes: ["nats-3:/data", *nats-settings]}

volumes:
  nats-1:
  nats-2:
  nats-3:
