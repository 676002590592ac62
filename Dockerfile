# For Windows, macOS and older Linux. This image has not been built or run: see docs/guide/installing.md.
FROM python:3.12-slim-bookworm

WORKDIR /opt/stirfem
COPY . .
RUN bash scripts/setup.sh && rm -rf /root/.cache /var/lib/apt/lists/*

# Compiled code is kept in the mounted folder, so that it outlives the container.
ENV PATH=/opt/stirfem/.venv/bin:$PATH XDG_CACHE_HOME=/data/.cache
WORKDIR /data
ENTRYPOINT ["stirfem"]
