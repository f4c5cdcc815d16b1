# Everything on one machine. Run deploy/secrets.sh first: see docs/deploying.md.
name: sigdb

# How every health check is timed. Failures in the first two minutes don't count.
x-timing: &timing {interval: 5s, timeout: 5s, retries: 3, start_period: 2m}

x-ready: &ready
  <<: *timing
  # The image has no curl, so bash asks.
  test:
    - CMD
    - bash
    - -c
    - >-
      exec 3<>/dev/tcp/127.0.0.1/9460 && printf 'GET /readyz HTTP/1.0\r\n\r\n' >&3
      && read -r _ status _ <&3 && [[ $$status == 200 ]]

x-sigdb: &sigdb
  image: ${SERVICES_IMAGE:-sigdb}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]

x-owner: &owner
  <<: *sigdb
  restart: unless-stopped
  # Longer than a chunk takes, so that a worker can finish the one in hand.
  stop_grace_period: 2m
  healthcheck: *ready
  depends_on:
    index: {condition: service_completed_successfully}
    rabbitmq: {condition: service_healthy}
    redis: {condition: service_healthy}
  environment:
    SIGDB_CONFIG: /etc/sigdb/sigdb.toml
  secrets: [amqp_url, redis_url]
  volumes:
    - ./sigdb.toml:/etc/sigdb/sigdb.toml:ro
    - ./private/tenants:/etc/sigdb-tenants:ro
    - databases:/var/lib/sigdb/databases:ro
    - audit:/var/lib/sigdb/audit

services:
  # Indexes the demo's sequences as the database `demo`, and exits.
  index:
    <<: *sigdb
    build: {context: .., dockerfile: deploy/Dockerfile, args: [RUST_IMAGE, DEBIAN_IMAGE]}
    command: [index, /usr/share/sigdb/excerpts.fasta, -o, /var/lib/sigdb/databases/demo]
    volumes:
      - databases:/var/lib/sigdb/databases

  intake:
    <<: *owner
    command: [serve, intake]
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./sigdb.toml:/etc/sigdb/sigdb.toml:ro
      # It notes in the tenants file which Redis has their budgets.
      - ./private/tenants:/etc/sigdb-tenants
      - databases:/var/lib/sigdb/databases:ro
      - audit:/var/lib/sigdb/audit
  hasher:
    <<: *owner
    command: [serve, hasher]
  searcher:
    <<: *owner
    command: [serve, searcher]
  collector:
    <<: *owner
    command: [serve, collector]

  # The querier's. Beyond a trial it runs on the querier's own machine, as it holds the private key.
  decrypt:
    <<: *sigdb
    restart: unless-stopped
    command: [serve, decrypt]
    healthcheck: *ready
    depends_on:
      intake: {condition: service_healthy}
    environment:
      SIGDB_KEY: /run/secrets/key
      # This stays within the Compose network.
      SIGDB_SERVER: http+insecure://intake:8080
      SIGDB_TOKEN_FILE: /run/secrets/token
      SIGDB_DECRYPT_TOKEN_FILE: /run/secrets/decrypt_token
      SIGDB_LISTEN: 0.0.0.0:8081
      SIGDB_METRICS_LISTEN: 0.0.0.0:9460
      SIGDB_LOG_FORMAT: json
      XDG_CACHE_HOME: /var/lib/sigdb/querier/cache
      XDG_STATE_HOME: /var/lib/sigdb/querier/state
    secrets: [key, token, decrypt_token]
    volumes:
      - querier:/var/lib/sigdb/querier
    ports: ["127.0.0.1:8081:8081"]

  rabbitmq:
    image: ${RABBITMQ_IMAGE:-rabbitmq:4.1}
    # Its data is filed under its host's name.
    hostname: rabbitmq
    restart: unless-stopped
    healthcheck:
      <<: *timing
      # It opens this port last. Its own tools would start a whole Erlang system for each check.
      test: [CMD, bash, -c, ": <>/dev/tcp/127.0.0.1/5672"]
    volumes:
      - ./private/rabbitmq.conf:/etc/rabbitmq/conf.d/20-sigdb.conf:ro
      - rabbitmq:/var/lib/rabbitmq

  redis:
    image: ${REDIS_IMAGE:-redis:7.4}
    restart: unless-stopped
    healthcheck:
      <<: *timing
      # A demand to log in shows that it answers, and needs no password here.
      test: [CMD-SHELL, redis-cli ping | grep -q NOAUTH]
    command:
      [redis-server, --appendonly, "yes", --appendfsync, always,
       --maxmemory, 2gb, --maxmemory-policy, noeviction,
       --rdbcompression, "no", --auto-aof-rewrite-min-size, 1gb, --aclfile, /run/secrets/redis.acl]
    secrets: [redis.acl]
    volumes:
      - redis:/data

  prometheus:
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    restart: unless-stopped
    healthcheck:
      <<: *timing
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.0}
    restart: unless-stopped
    healthcheck:
      <<: *timing
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/sigdb.json
    secrets: [grafana_password]
    volumes:
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/sigdb.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/sigdb.yaml:ro
      - ./grafana/sigdb.json:/etc/grafana/dashboards/sigdb.json:ro
    ports: ["127.0.0.1:3000:3000"]

secrets:
  amqp_url: {file: ./private/amqp_url}
  redis_url: {file: ./private/redis_url}
  redis.acl: {file: ./private/redis.acl}
  decrypt_token: {file: ./private/decrypt_token}
  grafana_password: {file: ./private/grafana_password}
  key: {file: ./private/key}
  token: {file: ./private/token}

volumes:
  audit:
  databases:
  prometheus:
  querier:
  rabbitmq:
  redis:
