#!/usr/bin/env bash
# Prints the fastest of five release builds of model.rs, without the attribute and with it.
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --quiet --release --package blockopt
TIMEFORMAT='%R s, of which %U s on a processor'
for form in plain marked; do
    echo -n "$form: "
    for _ in 1 2 3 4 5; do
        time rustc --edition 2024 -C opt-level=3 --cfg "$form" build_time/model.rs \
            -L target/release/deps --extern blockopt=target/release/libblockopt.rlib \
            -o target/release/model
    done 2>&1 | sort -n | sed -n 1p
done
