#!/bin/sh
# Fuzzes the decoders under ASan and UBSan. Needs clang and libclang-rt-dev.
#
#   tests/fuzz/fuzz.sh [INPUTS [TARGET...]]
#
# Every input is decoded a byte at a time by the portable code and in pieces by the bulk code, and
# the two must agree.
#
# INPUTS is for each target (default: ten million). The corpus and any failing input are kept in
# FUZZ_DIR (default: build/fuzz). FUZZ_MAX_LEN is the longest input, and FUZZ_SEED fixes the run.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
out=${FUZZ_DIR:-$root/build/fuzz}
inputs=${1:-10000000}
[ $# -gt 0 ] && shift
[ $# -gt 0 ] || set -- openeeg-p2 openeeg-p3 cyton cyton-daisy ads1299 thinkgear nctu16 veerg \
    node pcm16 described commands

mkdir -p "$out"
clang -std=c99 -O2 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
    -fno-sanitize-coverage=trace-cmp,stack-depth,indirect-calls -DEEGDSP_BULK_NODE_WINDOW=128 \
    -I"$root/csrc/core" -I"$root/csrc/protocols" -I"$root/csrc/host/protocols" \
    "$root"/csrc/protocols/*.c "$root"/csrc/host/protocols/*.c "$root/tests/fuzz/fuzz_decoders.c" \
    -o "$out/fuzz_decoders"

# A small quarantine and no allocation traces make the many short runs several times faster.
export ASAN_OPTIONS="${ASAN_OPTIONS:-quarantine_size_mb=1:malloc_context_size=0}"
for target; do
    mkdir -p "$out/$target"
    EEGDSP_FUZZ_TARGET=$target "$out/fuzz_decoders" -runs="$inputs" -seed="${FUZZ_SEED:-0}" \
        -max_len="${FUZZ_MAX_LEN:-128}" -len_control=0 -detect_leaks=0 -use_cmp=0 -entropic=0 \
        -dict="$root/tests/fuzz/packets.dict" \
        -artifact_prefix="$out/$target-" "$out/$target" >"$out/$target.log" 2>&1 || {
        tail -n 40 "$out/$target.log"
        exit 1
    }
    echo "$target: $(tail -n 1 "$out/$target.log")"
done
