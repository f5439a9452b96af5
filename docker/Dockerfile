# ridedb beside PostgreSQL, PostGIS and pgRouting. Build it from the project's root:
#   docker build -f docker/Dockerfile -t ridedb .
FROM pgrouting/pgrouting:16-3.5-3.8

# The image's Debian may have a Python older than 3.11, so uv brings one.
COPY --from=astral/uv:0.8 /uv /usr/local/bin/uv
ENV UV_PYTHON_INSTALL_DIR=/opt/python UV_NO_CACHE=1 UV_COMPILE_BYTECODE=1
COPY . /opt/source
RUN uv venv --python 3.11 /opt/ridedb \
    && uv pip install --python /opt/ridedb -c /opt/source/constraints.txt '/opt/source[cluster]' \
    && rm -r /opt/source

ENV PATH=/opt/ridedb/bin:$PATH RIDEDB_HOME=/var/lib/ridedb
WORKDIR /data
ENTRYPOINT ["ridedb"]
CMD ["--help"]
