# Settings come from the environment, or from a file .env in this folder: see docs/deployment.md.
name: structcov

x-hardened: &hardened
  restart: unless-stopped
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-structcov: &structcov
  <<: *hardened
  build:
    context: .
    args:
      - BASE_IMAGE
  shm_size: 512m
  environment:
    # In .env, put it in single quotes. Unquoted, $word stands for a variable, and an empty password turns login off.
    STRUCTCOV_PASSWORD: ${STRUCTCOV_PASSWORD:-}
    STRUCTCOV_SECRET_KEY: ${STRUCTCOV_SECRET_KEY:-}
    STRUCTCOV_REDIS_URL: ${STRUCTCOV_REDIS_URL:-}
    STRUCTCOV_URL_PREFIX: ${STRUCTCOV_URL_PREFIX:-}
    STRUCTCOV_MAX_UPLOAD_MB: ${STRUCTCOV_MAX_UPLOAD_MB:-}
    STRUCTCOV_STORE_MB: ${STRUCTCOV_STORE_MB:-}
    STRUCTCOV_VISITOR_MB: ${STRUCTCOV_VISITOR_MB:-}
    STRUCTCOV_EXPIRY_MINUTES: ${STRUCTCOV_EXPIRY_MINUTES:-}
    STRUCTCOV_WEB_WORKERS: ${STRUCTCOV_WEB_WORKERS:-}
    STRUCTCOV_JOB_SLOTS: ${STRUCTCOV_JOB_SLOTS:-}
    STRUCTCOV_JOB_MEMORY_MB: ${STRUCTCOV_JOB_MEMORY_MB:-}
    STRUCTCOV_JOB_SECONDS: ${STRUCTCOV_JOB_SECONDS:-}
  depends_on:
    redis:
      condition: service_healthy
      required: false

services:
  dashboard:
    <<: *structcov
    ports:
      - "${STRUCTCOV_PUBLISH:-127.0.0.1:8050}:8050"
    volumes:
      - data:/data

  worker:
    <<: *structcov
    profiles: [redis]
    command: [structcov-worker]
    cpu_shares: 128 # on a shared machine, the sliders go first
    healthcheck:
      disable: true

  redis:
    <<: *hardened
    profiles: [redis]
    image: redis:7.4.6-alpine
    user: redis
    # A snapshot replaces the one before it. An append-only log would keep data that a visitor has removed.
    command: [redis-server, --save, "60", "1", --appendonly, "no"]
    stop_grace_period: 60s
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  redis:
