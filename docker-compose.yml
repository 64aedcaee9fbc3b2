# Needs FLOWTRIM_TOKENS and REDIS_PASSWORD, in .env or the environment: see docs/deployment.md.
#   docker compose up --build --detach --scale worker=4

x-flowtrim: &flowtrim
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

x-redis-url: &redis-url
  FLOWTRIM_REDIS_URL: "redis://:${REDIS_PASSWORD:?set it to letters and digits}@redis:6379/0"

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
      <<: *redis-url
      FLOWTRIM_TOKENS: "${FLOWTRIM_TOKENS:?set it to TENANT:TOKEN}"
      FLOWTRIM_METRICS_PORT: "9464"
    ports:
      - "${FLOWTRIM_PUBLISH:-127.0.0.1:50051}:50051"
      - "127.0.0.1:9464:9464"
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
      <<: *redis-url
      FLOWTRIM_WORKERS: "${FLOWTRIM_WORKERS:-1}"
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
