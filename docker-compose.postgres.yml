# The farm of docker-compose.yml on PostgreSQL:
#
#   docker compose -f docker-compose.postgres.yml up
name: blobfarm-postgres

services:
  password:
    extends: { file: docker-compose.yml, service: password }

  database:
    image: postgres:17
    restart: unless-stopped
    depends_on:
      password: { condition: service_completed_successfully }
    environment:
      POSTGRES_PASSWORD_FILE: /secrets/password
    # A node opens up to 8 connections, and the balancer has room for 32 nodes.
    command: [postgres, -c, max_connections=300]
    volumes:
      - secrets:/secrets:ro
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets up a new volume listens on its socket alone.
      test: pg_isready -h 127.0.0.1 -U postgres
      interval: 2s
      start_period: 1m

  node:
    extends: { file: docker-compose.yml, service: node }
    environment:
      DATABASE_WITHOUT_PASSWORD: postgres://postgres@database/blobfarm

  balancer:
    extends: { file: docker-compose.yml, service: balancer }

volumes:
  secrets:
  database:
  data:
