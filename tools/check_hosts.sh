#!/usr/bin/env bash
# Serves the npm package on Deno, on Node and on workerd, and checks the types that openapi-typescript
# makes from it. Give a packed package; without one, this packs the checkout.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ $# -gt 0 ]; then cp "$1" "$work"; else (cd "$repo" && npm pack --silent --pack-destination "$work" >/dev/null); fi
cd "$work"
cp "$repo"/test/hosts/*.mjs .
mkdir files
cp "$repo"/fixtures/files/{zstd.parquet,brotli.parquet,two-members.csv.gz,streamed.xlsx,counts.mtx} files
echo '{"type": "module"}' >package.json
# Later releases of miniflare need Node 22.
npm install --silent --no-audit --no-fund ./*.tgz \
  hono@5.0.3 miniflare@4.20260426.0 openapi-typescript@7.13.0 typescript@5
node --test-reporter=spec hosts.mjs
node --test-reporter=spec types.mjs
