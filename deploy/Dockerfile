# From the top of the repository: docker build -f deploy/Dockerfile -t emuplan:0.1.0 .
FROM python:3.11-slim-bookworm AS base
# Kernels for the baseline of the architecture run on any node. Those for the builder's own
# processor would be compiled again wherever the processor differs.
ENV PATH=/opt/emuplan/venv/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    PREBUILT_KERNELS=/opt/emuplan/kernels

FROM base AS build
WORKDIR /src
COPY requirements/runtime.txt requirements/runtime.txt
RUN python -m venv /opt/emuplan/venv \
    && /opt/emuplan/venv/bin/pip install --no-cache-dir --only-binary :all: --require-hashes \
        --requirement requirements/runtime.txt
COPY . .
RUN pip wheel --no-cache-dir --no-deps --wheel-dir dist . \
    && pip install --no-cache-dir --no-index dist/emuplan-*.whl \
    && install -m 755 deploy/entrypoint.sh deploy/healthcheck.py /opt/emuplan \
    && NUMBA_CACHE_DIR="$PREBUILT_KERNELS" python -c "import emuplan_solver; emuplan_solver.warm_up()"

FROM base
RUN useradd --uid 10001 --user-group --no-log-init --no-create-home --home-dir /var/lib/emuplan emuplan \
    && install -d -o emuplan -g emuplan /var/lib/emuplan
COPY --from=build /opt/emuplan /opt/emuplan
# It refuses to start until it is given tokens, client certificates or --allow-unauthenticated.
ENV NUMBA_CACHE_DIR=/tmp/kernels \
    EMUPLAN_LISTEN=0.0.0.0:50051 \
    EMUPLAN_HEALTH_LISTEN=0.0.0.0:50052 \
    EMUPLAN_METRICS_LISTEN=0.0.0.0:9090 \
    EMUPLAN_DATABASE=sqlite:////var/lib/emuplan/jobs.sqlite
USER 10001:10001
EXPOSE 50051 50052 9090
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["python", "/opt/emuplan/healthcheck.py"]
ENTRYPOINT ["/opt/emuplan/entrypoint.sh"]
CMD ["serve"]
