# `db` is the server that ./run starts where PostgreSQL cannot be installed. `ridedb` is the program
# for machines without Python: docker compose -f docker/compose.yaml run --rm ridedb demo
# The profile `cluster` adds a replica, a Dask scheduler and workers: see docs/scaling.md.
# The profile `service` adds a service's worker and a standby: see docs/workers.md.
name: ridedb

x-postgres: &postgres
  image: pgrouting/pgrouting:16-3.5-3.8
  # The image is published for this platform alone. Others, such as Apple silicon, emulate it.
  platform: &platform linux/amd64
  shm_size: 512m
  healthcheck:
    # Over TCP, because the server that first initialises the volume answers on its socket.
    test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]
    interval: 1s
    retries: 120

x-program: &program
  platform: *platform
  build:
    context: ..
    dockerfile: docker/Dockerfile

services:
  db:
    <<: *postgres
    command: >
      postgres -c shared_buffers=256MB -c max_wal_size=2GB -c random_page_cost=1.1
      -c hba_file=/etc/postgresql/pg_hba.conf -c wal_keep_size=2GB
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD=letters-and-digits in docker/.env}
    ports:
      - 127.0.0.1:${RIDEDB_PORT:-54329}:5432
    volumes:
      - database:/var/lib/postgresql/data
      - ./pg_hba.conf:/etc/postgresql/pg_hba.conf:ro

  ridedb:
    <<: *program
    profiles: [program]
    environment:
      RIDEDB_SERVER: postgresql://postgres:${POSTGRES_PASSWORD}@db/postgres
    volumes:
      - ${PWD}:/data
    depends_on:
      db:
        condition: service_healthy

  # Whichever starts first serves, and the other stands by.
  service:
    <<: *program
    profiles: [service]
    command: serve ${RIDEDB_SERVE:-fleet --vehicles cars --name cabs}
    environment:
      RIDEDB_SERVER: postgresql://postgres:${POSTGRES_PASSWORD}@db/postgres
      RIDEDB_DB: ${RIDEDB_DB:-ridedb}
    restart: unless-stopped
    deploy:
      replicas: 2
    depends_on:
      db:
        condition: service_healthy

  # Copied afresh at every start, so it can never be too far behind to catch up.
  replica:
    <<: *postgres
    profiles: [cluster]
    user: postgres
    entrypoint: [sh, -ec]
    command:
      - |
        rm -rf /tmp/replica
        pg_basebackup --host db --username postgres --pgdata /tmp/replica \
          --write-recovery-conf --checkpoint fast
        exec postgres -D /tmp/replica -c shared_buffers=256MB -c random_page_cost=1.1
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD}
    depends_on:
      db:
        condition: service_healthy

  # Dask runs whatever code it is sent, so its ports stay inside the compose network.
  scheduler:
    <<: *program
    profiles: [cluster]
    entrypoint: [dask, scheduler]
    command: [--no-dashboard]

  worker:
    <<: *program
    profiles: [cluster]
    entrypoint: [dask, worker]
    command: ["tcp://scheduler:8786", --no-dashboard, --nthreads=1]
    deploy:
      replicas: 2
    depends_on:
      - scheduler

volumes:
  database:
