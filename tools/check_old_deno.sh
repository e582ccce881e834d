#!/usr/bin/env bash
# Runs the service's tests on the Deno that Deploy documents, and passes every method's checkpoints
# between that and the current one. SPARSEFIT_OTHER_DENO names its binary; unset, it comes from npm.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ -z "${SPARSEFIT_OTHER_DENO:-}" ]; then
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  npm install --silent --no-audit --no-fund --ignore-scripts --prefix "$work" deno@2.5.0
  SPARSEFIT_OTHER_DENO=$(find "$work/node_modules/@deno" -type f -name deno | head -n 1)
fi
other=$SPARSEFIT_OTHER_DENO

deno install --quiet --frozen
# The test under Node is left out, since all that it asks of Deno is the bundler.
tests=(test/functions test/client/{client,spread}_test.ts test/web/routes_test.ts)
# The tests run on the old Deno, so to them the other one is the current.
SPARSEFIT_OTHER_DENO=$(deno eval "console.log(Deno.execPath())") \
  "$other" test --no-check --parallel --allow-all "${tests[@]}"
