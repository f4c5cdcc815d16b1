# The owner's side as several hosts. harness/cluster.py makes FOLDER, and chooses the addresses NET.*.
# Each container keeps its address when it is restarted, as a host would.

x-host: &host
  pull_policy: never
  # The name of a dead container would otherwise be asked of outside servers.
  dns: 127.0.0.1

x-sigdb: &sigdb
  <<: *host
  image: ${SERVICES_IMAGE}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  stop_grace_period: 2m
  environment:
    SIGDB_CONFIG: /etc/sigdb/sigdb.toml
    SIGDB_AUDIT_FILE: /tmp/audit.jsonl
    SIGDB_LIMITS__QUERIES_PER_DAY: 1000000
    SIGDB_LIMITS__QUERIES_TOTAL: 1000000
    # The jobs are tiny, so these waits can be short.
    SIGDB_LIMITS__STALL_SECONDS: 5
    SIGDB_LIMITS__UPLOAD_SECONDS: 20
  volumes:
    - ../../deploy/sigdb.toml:/etc/sigdb/sigdb.toml:ro
    - ${FOLDER}/private/amqp_url:/run/secrets/amqp_url:ro
    - ${FOLDER}/private/redis_url:/run/secrets/redis_url:ro
    - ${FOLDER}/private/tenants:/etc/sigdb-tenants
    - ${FOLDER}/databases:/var/lib/sigdb/databases:ro

x-rabbitmq: &rabbitmq
  <<: *host
  image: ${RABBITMQ_IMAGE}
  # With an equal share of busy cores a node takes minutes to start, and holds up the next fault.
  cpu_shares: 8192
  environment:
    # Erlang's idle threads would otherwise spin, and take the cores from the services.
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: -setcookie ${COOKIE} +sbwt none +sbwtdcpu none +sbwtdio none
    RABBITMQ_CTL_ERL_ARGS: -setcookie ${COOKIE} +sbwt none +sbwtdcpu none +sbwtdio none
  volumes:
    - ${FOLDER}/private/rabbitmq.conf:/etc/rabbitmq/conf.d/20-sigdb.conf:ro
    - ./rabbitmq.conf:/etc/rabbitmq/conf.d/30-cluster.conf:ro

# Redis and Sentinel write each change of role to their settings, so each needs a copy of its own.
x-redis: &redis
  <<: *host
  image: ${REDIS_IMAGE}
  entrypoint: [sh, -c, 'cp -n "/settings/$$0" own.conf; exec redis-server own.conf "$$@"']
  volumes:
    - ${FOLDER}/private/redis.acl:/run/secrets/redis.acl:ro
    - ${FOLDER}/redis:/settings:ro

x-sentinel: &sentinel
  <<: *redis
  command: [sentinel.conf, --sentinel]

services:
  # The services' URL has one host, so all three answer to the name `rabbitmq`.
  rabbitmq-1: {<<: *rabbitmq, hostname: rabbitmq-1, networks: {default: {ipv4_address: "${NET}.11", aliases: [rabbitmq]}}}
  rabbitmq-2: {<<: *rabbitmq, hostname: rabbitmq-2, networks: {default: {ipv4_address: "${NET}.12", aliases: [rabbitmq]}}}
  rabbitmq-3: {<<: *rabbitmq, hostname: rabbitmq-3, networks: {default: {ipv4_address: "${NET}.13", aliases: [rabbitmq]}}}

  redis-1: {<<: *redis, command: [primary.conf], networks: {default: {ipv4_address: "${NET}.21", aliases: [redis]}}}
  redis-2: {<<: *redis, command: [replica.conf], networks: {default: {ipv4_address: "${NET}.22"}}}
  sentinel-1: {<<: *sentinel, networks: {default: {ipv4_address: "${NET}.31"}}}
  sentinel-2: {<<: *sentinel, networks: {default: {ipv4_address: "${NET}.32"}}}
  sentinel-3: {<<: *sentinel, networks: {default: {ipv4_address: "${NET}.33"}}}

  intake-1: {<<: *sigdb, command: [serve, intake], networks: {default: {ipv4_address: "${NET}.41"}}}
  intake-2: {<<: *sigdb, command: [serve, intake], networks: {default: {ipv4_address: "${NET}.42"}}}
  hasher-1: {<<: *sigdb, command: [serve, hasher], networks: {default: {ipv4_address: "${NET}.51"}}}
  hasher-2: {<<: *sigdb, command: [serve, hasher], networks: {default: {ipv4_address: "${NET}.52"}}}
  searcher-1: {<<: *sigdb, command: [serve, searcher], networks: {default: {ipv4_address: "${NET}.61"}}}
  searcher-2: {<<: *sigdb, command: [serve, searcher], networks: {default: {ipv4_address: "${NET}.62"}}}
  searcher-3: {<<: *sigdb, command: [serve, searcher], networks: {default: {ipv4_address: "${NET}.63"}}}
  collector-1: {<<: *sigdb, command: [serve, collector], networks: {default: {ipv4_address: "${NET}.71"}}}
  collector-2: {<<: *sigdb, command: [serve, collector], networks: {default: {ipv4_address: "${NET}.72"}}}

networks:
  default:
    internal: true
    ipam:
      config: [{subnet: "${NET}.0/24"}]
