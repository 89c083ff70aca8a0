# One image for each of nextop's services. compose.yaml runs them beside Mosquitto.
FROM python:3.11-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
COPY . /source
RUN python -m venv /opt/nextop && /opt/nextop/bin/pip install --no-cache-dir "/source[board,sparkplug]"

FROM python:3.11-slim-bookworm
# 1883 is also the user of Mosquitto's image, which reads what the setup writes.
RUN useradd --system --uid 1883 --user-group nextop \
    && install -d -o nextop -g nextop /etc/nextop /etc/mosquitto /srv/nextop /var/lib/nextop /var/backups/nextop
COPY --from=build /opt/nextop /opt/nextop
COPY installer /usr/share/nextop/installer
COPY edge_configs /usr/share/nextop/edge_configs
ENV PATH=/opt/nextop/bin:$PATH PYTHONPATH=/usr/share/nextop
USER 1883
HEALTHCHECK --interval=30s --start-period=120s \
    CMD nextop status /etc/nextop/gateway.toml --json | grep -q '"online":true'
CMD ["nextop", "gateway", "/etc/nextop/gateway.toml"]
