# Needs FLOWTRIM_TOKENS and REDIS_PASSWORD, in .env or the environment: see docs/deployment.md.
#   docker compose up --build --detach --scale worker=4

x-flowtrim: &flowtrim
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

# A variable without a value is passed on if .env or the environment sets it.
x-shared-settings: &shared-settings
  FLOWTRIM_REDIS_URL: "redis://:${REDIS_PASSWORD:?set it to letters and digits}@redis:6379/0"
  FLOWTRIM_LEASE_SECONDS:
  FLOWTRIM_MAX_THREADS:
  FLOWTRIM_LOG_LEVEL:

services:
  redis:
    image: valkey/valkey:8.1
    command:
      - valkey-server
      - --requirepass
      - "${REDIS_PASSWORD:?set it to letters and digits}"
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - "${FLOWTRIM_MAX_STORE_BYTES:-1073741824}"
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD:?set it to letters and digits}"
    volumes:
      - runs:/data
    networks: [queue]
    restart: unless-stopped
    healthcheck:
      test: ["CMD-SHELL", "valkey-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 60s

  service:
    <<: *flowtrim
    command: [serve, --workers, "0"]
    environment:
      <<: *shared-settings
      FLOWTRIM_TOKENS: "${FLOWTRIM_TOKENS:?set it to TENANT:TOKEN}"
      FLOWTRIM_HTTP_PORT: "8080"
      FLOWTRIM_METRICS_PORT: "9464"
      FLOWTRIM_TLS_CERT:
      FLOWTRIM_TLS_KEY:
      FLOWTRIM_TLS_CLIENT_CA:
      FLOWTRIM_WATCH_HEARTBEAT_SECONDS:
      FLOWTRIM_MAX_MESSAGE_BYTES:
      FLOWTRIM_MAX_HELD_BYTES:
      FLOWTRIM_MAX_OPERATIONS:
      FLOWTRIM_MAX_MACHINES:
      FLOWTRIM_MAX_CHANGEOVER_RULES:
      FLOWTRIM_MAX_PRICE_STEPS:
      FLOWTRIM_MAX_BATCH_RUNS:
      FLOWTRIM_MAX_WAITING_RUNS:
      FLOWTRIM_MAX_WAITING_RUNS_PER_TENANT:
      FLOWTRIM_DEFAULT_TIME_LIMIT:
      FLOWTRIM_MAX_TIME_LIMIT:
      FLOWTRIM_RETENTION_SECONDS:
      FLOWTRIM_MAX_COMPRESS_OPERATIONS:
      FLOWTRIM_MAX_CURVE_OPERATIONS:
      FLOWTRIM_THREADS:
      FLOWTRIM_MAX_WAITING_CALLS:
    volumes:
      - "${FLOWTRIM_TLS_DIR:-./tls}:/tls:ro"
    ports:  # To scale the service, give each a range, with a port for each container.
      - "${FLOWTRIM_PUBLISH:-127.0.0.1:50051}:50051"
      - "${FLOWTRIM_PUBLISH_HTTP:-127.0.0.1:8080}:8080"
      - "${FLOWTRIM_PUBLISH_METRICS:-127.0.0.1:9464}:9464"
    networks: [default, queue]
    healthcheck:
      test: [CMD, python, -m, flowtrim_service.probe, service]
      interval: 10s
      timeout: 8s
      start_period: 120s

  worker:
    <<: *flowtrim
    command: [worker]
    environment:
      <<: *shared-settings
      FLOWTRIM_WORKERS: "${FLOWTRIM_WORKERS:-1}"
      FLOWTRIM_OVERRUN_SECONDS:
      FLOWTRIM_CELERY_EVENTS:
    networks: [queue]
    healthcheck:
      test: [CMD, python, -m, flowtrim_service.probe, worker]
      interval: 15s
      timeout: 8s
      start_period: 120s

networks:
  queue:
    internal: true

volumes:
  runs:
