#!/bin/sh
# Renders a model from four sides, sending it only when the daemon lacks it.
# Usage: client.sh MODEL [URL]. RASTERD_TOKEN holds the token, if there is one.
set -eu

model=$1
url=${2:-http://127.0.0.1:8080}
id=$(gzip -dcf <"$model" | sha256sum | cut -d ' ' -f 1)
reply=$(mktemp)
trap 'rm -f "$reply"' EXIT

# Posts standard input to the path $1. On 503, curl waits for Retry-After and tries again.
post() {
    curl -sS --retry 5 ${RASTERD_TOKEN:+-H "Authorization: Bearer $RASTERD_TOKEN"} \
        --data-binary @- -o "$reply" -w '%{http_code}' "$url$1" | grep -q '^2'
}

render() {
    echo "{\"objects\": [{\"asset\": \"$id\"}]}" | post "/v1/render?camera.azimuth=$1"
}

upload_if_lacking() {
    grep -q '"asset_not_found"' "$reply" && post /v1/assets <"$model"
}

for azimuth in 0 90 180 270; do
    if render $azimuth || { upload_if_lacking && render $azimuth; }; then
        cat "$reply" >"view_$azimuth.png"
    else
        cat "$reply" >&2
        exit 1
    fi
done
