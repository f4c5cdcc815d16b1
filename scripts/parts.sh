# shellcheck shell=bash
# Runs a script as named parts. One that fails doesn't stop the others, so that a run shows every
# fault. At the end comes the time of each, and the script fails if any did.

parts=$(mktemp -d)
trap end_parts EXIT

# part NAME COMMAND...
part() {
    local began=$SECONDS outcome
    echo "== $1"
    # After `||`, a function would go on past a command that fails.
    set +e
    (
        set -e
        "${@:2}"
    )
    case $? in
    0) outcome=ok ;;
    *) outcome=FAILED ;;
    esac
    set -e
    record $((SECONDS - began)) $outcome "$1"
}

# record SECONDS OUTCOME NAME
record() {
    printf '%6d s  %-6s  %s\n' "$@" | tee -a "$parts/times"
}

# part_beside NAME COMMAND...: a part that runs while the script goes on. await_parts shows its output.
part_beside() {
    # Ctrl-C would otherwise leave it running.
    (
        trap - INT
        part "$@"
    ) &>"$parts/$1.log" </dev/null &
}

await_parts() {
    local log name
    wait
    for log in "$parts"/*.log; do
        [[ -f $log ]] || continue
        cat "$log"
        rm "$log"
        name=$(basename "$log" .log)
        # One that was killed has left no outcome.
        grep -qs "  $name\$" "$parts/times" || record 0 FAILED "$name"
    done
}

# Ends the script here unless every part so far has succeeded.
need_parts() {
    await_parts
    ! grep -q ' FAILED ' "$parts/times" || exit 1
}

end_parts() {
    local status=$?
    await_parts
    if [[ -f $parts/times ]]; then
        echo "== $0 took $SECONDS s. Some of its parts ran side by side."
        cat "$parts/times"
        ! grep -q ' FAILED ' "$parts/times" || status=1
    fi
    rm -rf "$parts"
    exit $status
}
