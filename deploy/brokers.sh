#!/usr/bin/env bash
# A private RabbitMQ and Redis on free ports of loopback, for trials and tests.
#
#   brokers.sh run [COMMAND...]          start both, run COMMAND with their URLs set, stop both;
#                                        with no COMMAND, print the URLs and wait for Ctrl-C
#   brokers.sh start DIR [SERVER]        start redis, rabbitmq or both, and print their URLs
#   brokers.sh stop DIR [SERVER]         stop what was started
#
# DIR keeps their data and ports, so stop and start is a restart. If it holds cert.pem and key.pem,
# both speak only TLS. They have no passwords: anyone on this machine can connect.
# It needs Debian's rabbitmq-server and redis-server, and python3.
set -euo pipefail

# port NAME: a free port, the same each time for one DIR. It lies below the ports that the kernel
# hands out, so nothing takes it by chance during a restart.
port() {
    [[ -s $dir/$1.port ]] || python3 >"$dir/$1.port" <<'END'
import random, socket
while socket.socket().connect_ex(("127.0.0.1", port := random.randrange(10000, 32000))) == 0:
    pass
print(port)
END
    cat "$dir/$1.port"
}

# launch NAME COMMAND...: in a process group of its own, whose id is kept.
launch() {
    set -m
    "${@:2}" </dev/null >>"$dir/$1.log" 2>&1 &
    echo $! >"$dir/$1.pid"
    set +m
}

# Whether any process of the group still runs. One that is dead but not reaped doesn't count.
running() {
    [[ -f $dir/$1.pid ]] && pgrep --pgroup "$(cat "$dir/$1.pid")" --runstates D,R,S,T >/dev/null
}

# await NAME: until its port answers.
await() {
    local at deadline=$((SECONDS + 180))
    at=$(port "$1")
    until (: <>"/dev/tcp/127.0.0.1/$at") 2>/dev/null; do
        if ! running "$1" || ((SECONDS > deadline)); then
            echo "$1 didn't start:" >&2
            tail -n 20 "$dir/$1.log" >&2
            return 1
        fi
        sleep 0.25
    done
}

halt() {
    local deadline=$((SECONDS + 30)) signal=TERM
    while running "$1"; do
        ((SECONDS < deadline)) || signal=KILL
        [[ -z $signal ]] || kill -"$signal" -- -"$(cat "$dir/$1.pid")" 2>/dev/null || true
        signal=
        sleep 0.1
    done
    rm -f "$dir/$1.pid"
}

start_redis() {
    local listen=(--port "$(port redis)")
    [[ -z $tls ]] || listen=(--port 0 --tls-port "$(port redis)" --tls-auth-clients no
        --tls-cert-file "$dir/cert.pem" --tls-key-file "$dir/key.pem")
    launch redis redis-server "${listen[@]}" --bind 127.0.0.1 --dir "$dir" \
        --appendonly yes --appendfsync always --save '' --maxmemory-policy noeviction \
        --rdbcompression no --auto-aof-rewrite-min-size 1gb
    await redis
    echo "SIGDB_REDIS_URL=redis$tls://localhost:$(port redis)"
}

start_rabbitmq() {
    # The script on the PATH switches user and ignores these settings; the package's own doesn't.
    local server=/usr/lib/rabbitmq/bin/rabbitmq-server
    [[ -x $server ]] || server=rabbitmq-server
    {
        # The limit of RabbitMQ 4, on any version.
        echo "max_message_size = 16777216"
        if [[ -z $tls ]]; then
            echo "listeners.tcp.default = 127.0.0.1:$(port rabbitmq)"
        else
            echo "listeners.tcp = none"
            echo "listeners.ssl.default = 127.0.0.1:$(port rabbitmq)"
            echo "ssl_options.certfile = $dir/cert.pem"
            echo "ssl_options.keyfile = $dir/key.pem"
        fi
    } >"$dir/rabbitmq.conf"
    echo '[].' >"$dir/plugins"

    # Erlang would otherwise start a name server that outlives it.
    launch epmd epmd -port "$(port epmd)" -address 127.0.0.1
    await epmd
    launch rabbitmq env HOME="$dir" ERL_EPMD_PORT="$(port epmd)" \
        RABBITMQ_CONFIG_FILE="$dir/rabbitmq.conf" RABBITMQ_CONF_ENV_FILE="$dir/none" \
        RABBITMQ_MNESIA_BASE="$dir/mnesia" RABBITMQ_LOG_BASE="$dir/log" \
        RABBITMQ_ENABLED_PLUGINS_FILE="$dir/plugins" RABBITMQ_NODENAME=sigdb@localhost \
        RABBITMQ_DIST_PORT="$(port erlang)" \
        RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS='-start_epmd false +sbwt none +sbwtdcpu none +sbwtdio none -kernel inet_dist_use_interface {127,0,0,1}' \
        "$server"
    await rabbitmq
    echo "SIGDB_AMQP_URL=amqp$tls://guest:guest@localhost:$(port rabbitmq)/%2f"
}

stop_redis() { halt redis; }
stop_rabbitmq() { halt rabbitmq && halt epmd; }

action=${1:-}
tls=
case $action in
start | stop)
    mkdir -p "${2:?give a folder}"
    dir=$(realpath "$2")
    [[ ! -f $dir/cert.pem ]] || tls=s
    for server in ${3:-redis rabbitmq}; do
        "${action}_$server"
    done
    ;;
run)
    shift
    dir=$(mktemp -d)
    trap 'stop_redis; stop_rabbitmq; rm -rf "$dir"' EXIT
    trap 'exit 130' INT TERM
    start_redis >"$dir/urls"
    start_rabbitmq >>"$dir/urls"
    if (($#)); then
        mapfile -t urls <"$dir/urls"
        env "${urls[@]}" "$@"
    else
        sed 's/^/export /' "$dir/urls"
        while running redis && running rabbitmq; do sleep 1; done
    fi
    ;;
*)
    sed -n '2,/^set/s/^# \?//p' "$0" >&2
    exit 2
    ;;
esac
