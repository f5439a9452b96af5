# `db` is the server that ./run starts where PostgreSQL cannot be installed. `ridedb` is the program
# for machines without Python: docker compose -f docker/compose.yaml run --rm ridedb demo
name: ridedb

services:
  db:
    image: pgrouting/pgrouting:16-3.5-3.8
    command: postgres -c shared_buffers=256MB -c max_wal_size=2GB -c random_page_cost=1.1
    shm_size: 512m
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD=letters-and-digits in docker/.env}
    ports:
      - 127.0.0.1:${RIDEDB_PORT:-54329}:5432
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that first initialises the volume answers on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]
      interval: 1s
      retries: 120

  ridedb:
    profiles: [program]
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      RIDEDB_SERVER: postgresql://postgres:${POSTGRES_PASSWORD}@db/postgres
    volumes:
      - ${PWD}:/data
    depends_on:
      db:
        condition: service_healthy

volumes:
  database:
