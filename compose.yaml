# A site in containers. docs/site.md says how to set it up, and what has not been tried.
name: nextop

x-confined: &confined
  user: "1883:1883"
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-nextop: &nextop
  <<: *confined
  image: nextop
  build: { context: ., dockerfile: Containerfile }
  restart: unless-stopped
  volumes:
    - settings:/etc/nextop:ro
    - state:/var/lib/nextop
    - backups:/var/backups/nextop
    - ./import:/import:ro

services:
  setup:
    <<: *nextop
    profiles: [setup]
    restart: "no"
    entrypoint: [python, -m, installer, --settings-only, --broker-host, broker]
    healthcheck: { disable: true }
    volumes:
      - settings:/etc/nextop
      - broker:/etc/mosquitto
      - state:/var/lib/nextop
      - backups:/var/backups/nextop
      - ./import:/import:ro
    tmpfs: [/tmp, "/srv/nextop:mode=1777"]

  broker:
    <<: *confined
    image: eclipse-mosquitto:2.0
    command: [mosquitto, -c, /etc/mosquitto/mosquitto.conf]
    restart: unless-stopped
    ports: ["8883:8883", "8884:8884"]
    volumes: ["broker:/etc/mosquitto:ro"]
    healthcheck:
      # It has no account, so a refusal is the sign of life.
      test: mosquitto_pub -h localhost -p 8883 --cafile /etc/mosquitto/nextop/ca.crt -t health -n 2>&1 | grep -q "not authorised"
      interval: 30s

  gateway:
    <<: *nextop
    hostname: gateway  # Its identity and its session on the broker go by this.
    command: [nextop, gateway, /etc/nextop/gateway.toml]
    depends_on: { broker: { condition: service_healthy } }
    healthcheck:
      test: nextop status /etc/nextop/gateway.toml --json | grep -q '"online":true'
      interval: 30s
      start_period: 120s

  board:
    <<: *nextop
    command: [sh, -c, ". /etc/nextop/site.env && exec nextop board /etc/nextop/gateway.toml $$BOARD_OPTIONS"]
    depends_on: [gateway]
    ports: ["8470:8470"]
    healthcheck:
      test: SSL_CERT_FILE=/etc/nextop/tablets.crt python -c "import http.client as h; c = h.HTTPSConnection('localhost', 8470); c.request('GET', '/api/visitor'); assert c.getresponse().status == 200"
      interval: 30s

  bridge:
    <<: *nextop
    profiles: [bridge]
    hostname: bridge
    command: [sh, -c, ". /etc/nextop/site.env && exec nextop bridge /etc/nextop/gateway.toml $$BRIDGE_OPTIONS"]
    depends_on: [gateway]
    healthcheck:
      test: "! nextop status /etc/nextop/gateway.toml | grep -q bridge_offline"
      interval: 30s

volumes:
  settings:
  broker:
  state:
  backups:
