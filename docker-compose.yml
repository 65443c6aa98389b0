# Copy .env.example to .env and fill it in, then: docker compose up --build --detach
# The web server and the worker each migrate the database as they start; a lock lets only one do it.

x-ems: &ems
  build: .
  restart: unless-stopped
  init: true
  env_file: .env
  environment:
    DATABASE_URL: postgresql://ems@postgres:5432/ems
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    REDIS_URL: redis://redis:6379/0
    EMS_SECRET_KEY: ${EMS_SECRET_KEY:?Set it in .env}
  volumes:
    - home:/data
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

x-patience: &patience
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 2m

services:
  web:
    <<: *ems
    command: ["ems", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "${EMS_PUBLISH:-127.0.0.1:8000}:8000"
    healthcheck:
      <<: *patience
      test: ["CMD", "python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/healthz')"]

  worker:
    <<: *ems
    command: ["ems", "worker"]
    stop_grace_period: 2m
    healthcheck:
      <<: *patience
      test: ["CMD", "ems", "health", "worker"]

  beat:
    <<: *ems
    command: ["ems", "beat"]
    healthcheck:
      <<: *patience
      test: ["CMD", "ems", "health", "beat"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: ems
      POSTGRES_DB: ems
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new volume answers on the socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--port", "5432", "--username", "ems"]
      interval: 5s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--port", "6379", "--appendonly", "yes"]
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD", "redis-cli", "-p", "6379", "ping"]
      interval: 5s
      retries: 20

volumes:
  home:
  postgres:
  redis:
