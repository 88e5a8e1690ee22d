#!/usr/bin/env bash
# A network on this machine, with virtual radios: three members of etcd, a pair at the site north,
# and one station at the site south. `make demo` builds and unpacks what it needs, and runs it.
set -euo pipefail

root=$(realpath "$(dirname "$0")/..")
pagerd=${PAGERD:-$root/target/release/pagerd}
PATH=$root/target/tools:$PATH
folder=$(mktemp -d)
declare -A pids
finish() {
    kill "${pids[@]}" 2>/dev/null || true
    wait
    rm -rf "$folder"
}
trap finish EXIT
cd "$folder"

cluster=m1=http://127.0.0.1:23801,m2=http://127.0.0.1:23802,m3=http://127.0.0.1:23803
for n in 1 2 3; do
    client=http://127.0.0.1:2379$n peer=http://127.0.0.1:2380$n
    etcd --name "m$n" --initial-cluster "$cluster" --pre-vote --auto-compaction-retention 10m \
        --listen-client-urls "$client" --advertise-client-urls "$client" \
        --listen-peer-urls "$peer" --initial-advertise-peer-urls "$peer" 2>"m$n.log" &
    pids[m$n]=$!
done

# The station NAME, whose ports end in NUMBER. Its virtual pager's screen goes to the terminal.
start() {
    local name=$1 number=$2
    cat >"$name.toml" <<END
[network]
etcd = ["http://127.0.0.1:23791", "http://127.0.0.1:23792", "http://127.0.0.1:23793"]
site = "${name%-*}"
station = "$name"
[listen]
line = "127.0.0.1:854$number"
http = "127.0.0.1:858$number"
snpp = "127.0.0.1:0"
tap = "127.0.0.1:0"
peer = "127.0.0.1:856$number"
[store]
path = "$name.db"
END
    "$pagerd" serve --config "$name.toml" 2>>"$name.log" > >(sed -u "s/^/    $name aired: /") &
    pids[$name]=$!
}

servers=127.0.0.1:8541,127.0.0.1:8542,127.0.0.1:8543
await() {
    for _ in {1..150}; do
        [[ $("$pagerd" status --server "$servers" 2>/dev/null) == *"$1"* ]] && return
        sleep 0.2
    done
    echo "The network did not come to \"$1\". The logs end:" >&2
    tail -n 5 ./*.log >&2
    exit 1
}
page() {
    "$pagerd" send --server "$servers" --wait 1234567 "$1"
    sleep 1
    "$pagerd" status --server "$servers" 2>/dev/null | grep ^Site
}

start north-1 1
await "north-1 active"
start north-2 2
start south-1 3
await "north-2 standby"
await "south-1 active"
echo "Both sites air a page."
page "Hello from every site"

echo "Now north-1 is killed, and its standby takes over."
kill -KILL "${pids[north-1]}"
wait "${pids[north-1]}" 2>/dev/null || true
page "Still here"

start north-1 1
echo "north-1 is back as the standby. The consoles are at http://127.0.0.1:8581/, 8582 and 8583."
echo "Send a page with: $pagerd send --server $servers 1234567 Hello"
echo "Ctrl-C ends the demonstration."
wait
