# UNTESTED: this image has never been built. From the project's root:
#   docker build -f deploy/Dockerfile -t edgetrack .
FROM python:3.12-slim

# With a C compiler, kernels are kept as libraries that load without numba.
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev && rm -rf /var/lib/apt/lists/*

RUN --mount=type=bind,source=.,target=/source pip install --no-cache-dir "/source[alerts]"

RUN useradd --uid 1000 --user-group --groups video --home-dir /var/lib/edgetrack --no-create-home edgetrack \
    && install -d -o edgetrack -g edgetrack /etc/edgetrack /var/lib/edgetrack /var/cache/edgetrack
USER edgetrack
ENV NUMBA_CACHE_DIR=/var/cache/edgetrack

# Compiled for the building machine's CPU. On another, the first start compiles them again.
RUN python -c "import edgetrack; edgetrack.Pipeline()"

VOLUME /var/lib/edgetrack
ENTRYPOINT ["edgetrack"]
CMD ["run", "--config", "/etc/edgetrack/edgetrack.toml", "--state-dir", "/var/lib/edgetrack"]
