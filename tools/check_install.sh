#!/usr/bin/env bash
# Installs the last commit outside the checkout, by each route in docs/installing.md, and expects the
# command and the library to give the bytes that the checkout gives.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
git clone --quiet "file://$repo" clone
cp clone/fixtures/wine.csv .
deno run --quiet -A --config clone/deno.json clone/src/cli/main.ts fit wine.csv --scale --json >expected.json

cat >library.mjs <<'JS'
import { readFileSync } from "node:fs";
import { fit } from "@sparsefit/sparsefit";
import "@sparsefit/sparsefit/client";
console.log(JSON.stringify(await fit({ csv: readFileSync("../wine.csv", "utf8") }, { scale: true })));
JS
cat >typed.ts <<'TS'
import { fit, type FitResult } from "@sparsefit/sparsefit";
import { remoteFit } from "@sparsefit/sparsefit/client";
export const results: Promise<FitResult>[] = [fit([[1]], { components: 2 }), remoteFit("", [[1]])];
// @ts-expect-error: the types must be real, not `any`
fit([[1]], { components: "two" });
TS

same() {
  local name=$1
  shift
  "$@" | cmp - "$work/expected.json"
  echo "installed $name: ok"
}

through_npm() {
  mkdir "$work/$1" && cd "$work/$1" && cp ../library.mjs ../typed.ts .
  echo '{"type": "module"}' >package.json
  npm install --silent --no-audit --no-fund "$2"
  same "$1, command" node_modules/.bin/sparsefit fit ../wine.csv --scale --json --jobs 2 --out out
  test -s out/report.html
  same "$1, library under Node" node library.mjs
  same "$1, library under Deno" deno run --quiet --allow-read library.mjs
  deno check --quiet typed.ts
}

(cd clone && npm pack --silent --pack-destination "$work" >/dev/null)
(through_npm package "$work"/*.tgz)
(through_npm git-url "git+file://$repo")

mkdir linked && cd linked && cp ../library.mjs .
deno install --quiet --global --root . -RWEN --name sparsefit --config ../clone/deno.json ../clone/src/cli/main.ts >/dev/null
same "clone, command" bin/sparsefit fit ../wine.csv --scale --json
echo '{"links": ["../clone"]}' >deno.json
same "clone, library" deno run --quiet --allow-read library.mjs
