# The demo:        docker compose -f deploy/compose.yaml up --build
# A real network:  SUBRELAY_COMMAND=serve HEDERA_NETWORK=testnet docker compose -f deploy/compose.yaml up --build
# A fleet:         see compose.fleet.yaml
#
# Every port is published on loopback only. 8546 is the one to open to clients.
name: subrelay

services:
  relay:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: ["${SUBRELAY_COMMAND:-demo}"]
    environment:
      HEDERA_NETWORK: ${HEDERA_NETWORK:-}
      MIRROR_NODE_URL: ${MIRROR_NODE_URL:-}
      CHAIN_ID: ${CHAIN_ID:-}
      TRUSTED_PROXIES: ${TRUSTED_PROXIES:-}
      SSE_ENABLED: ${SSE_ENABLED:-}
      GRAPHQL_ENABLED: ${GRAPHQL_ENABLED:-}
      LOG_FORMAT: json
    ports:
      - 127.0.0.1:8546:8546
      - 127.0.0.1:8547:8547
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      nofile: 65536
    stop_grace_period: 15s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    ports:
      - 127.0.0.1:9090:9090
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      # Anyone who reaches the port may look, and nobody can log in.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/subrelay.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    ports:
      - 127.0.0.1:3000:3000
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  data:
  prometheus:
