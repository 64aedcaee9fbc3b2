# Any Debian-based image with Python 3.11 to 3.13 will do. numba has no wheels for Alpine.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY . .
# Versions are pinned in constraints.txt.
# hadolint ignore=DL3013
RUN python -m venv /opt/flowtrim \
    && /opt/flowtrim/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/flowtrim/bin/pip uninstall --yes pip setuptools

FROM ${BASE_IMAGE}
# Any user id may make its own folder in /data, as in /tmp.
RUN useradd --uid 10001 --user-group --create-home flowtrim \
    && install --directory --owner flowtrim --group flowtrim /var/cache/flowtrim \
    && install --directory --mode 1777 /data
COPY --from=build /opt/flowtrim /opt/flowtrim
# numba's cache is tied to a CPU model, so the kernels are built for a generic one.
# /dev/shm can be written to even on a read-only root.
ENV PATH=/opt/flowtrim/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/flowtrim \
    NUMBA_CPU_NAME=generic \
    TMPDIR=/dev/shm \
    FLOWTRIM_DATA_DIR=/data \
    FLOWTRIM_HOST=0.0.0.0
USER 10001:10001
WORKDIR /data
RUN flowtrim warm-up && chmod --recursive a+rX /var/cache/flowtrim
COPY deploy/entrypoint.sh /opt/flowtrim/entrypoint.sh
VOLUME /data
EXPOSE 50051 8080
# The start period allows for compiling again, should the cache be lost.
HEALTHCHECK --interval=10s --timeout=8s --start-period=120s \
    CMD ["python", "-m", "flowtrim_service.probe", "service"]
ENTRYPOINT ["/bin/sh", "/opt/flowtrim/entrypoint.sh"]
CMD ["serve"]
