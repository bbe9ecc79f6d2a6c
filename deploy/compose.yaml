# One server on PostgreSQL, reachable from this machine only. docs/deployment.md makes the two secrets.
name: emuplan

services:
  emuplan:
    image: emuplan:0.1.0
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [serve, --tokens-file=/run/secrets/tokens, "--web-listen=0.0.0.0:8080"]
    environment:
      EMUPLAN_DATABASE: postgresql://emuplan@postgres:5432/emuplan
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    secrets: [tokens]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080", "127.0.0.1:9090:9090"]
    depends_on:
      postgres:
        condition: service_healthy
    init: true
    read_only: true
    tmpfs: ["/tmp:mode=1777"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 40s
    restart: unless-stopped

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: emuplan
      POSTGRES_DB: emuplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["jobs:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that initialises a new database answers on the socket too early.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=emuplan]
      interval: 2s
      retries: 30
    restart: unless-stopped

secrets:
  tokens:
    file: secrets/tokens

volumes:
  jobs:
