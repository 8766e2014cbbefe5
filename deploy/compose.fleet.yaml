# Three relays on Redis, behind nginx. It adds to compose.yaml:
#   HEDERA_NETWORK=testnet docker compose -f deploy/compose.yaml -f deploy/compose.fleet.yaml up --build
services:
  relay:
    # Each demo has a chain of its own, so a fleet needs a mirror node.
    command: [serve]
    deploy:
      replicas: ${RELAYS:-3}
    environment:
      REDIS_URL: redis://redis:6379
      # Only containers can reach a relay, and nginx replaces X-Forwarded-For.
      TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    ports: !reset []
    depends_on: [redis]

  redis:
    image: redis:8.2
    # What stored subscriptions need to survive a crash, and a size at which new ones are refused.
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction, --maxmemory, 512mb]
    volumes:
      - redis:/data
    restart: unless-stopped

  proxy:
    image: nginx:1.28
    volumes:
      - ./nginx/nginx.conf:/etc/nginx/nginx.conf:ro
    ports:
      - 127.0.0.1:8546:8546
    ulimits:
      nofile: 65536
    depends_on: [relay]
    restart: unless-stopped

volumes:
  redis:
