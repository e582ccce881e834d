#!/usr/bin/env bash
# Installs the last commit outside the checkout, by each route in docs/installing.md, and expects the
# command, the service and the library to give the bytes that the checkout gives.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset INIT_CWD
cd "$work"
git clone --quiet "file://$repo" clone
cp clone/fixtures/diabetes.csv table.csv
# Cross-validated, so that --jobs has parts to hand out.
flags=(--method nnfsg --target progression --scale --folds 3 --json)
deno run --quiet -A --config clone/deno.json clone/src/cli/main.ts fit table.csv "${flags[@]}" >expected.json

cat >library.mjs <<'JS'
import { readFileSync } from "node:fs";
import { fit } from "@sparsefit/sparsefit";
import { report } from "@sparsefit/sparsefit/report";
const options = { method: "nnfsg", target: "progression", scale: true, folds: 3 };
const model = await fit({ csv: readFileSync("../table.csv", "utf8") }, options);
if (!report(model).includes("<svg")) throw new Error("The report has no chart");
console.log(JSON.stringify(model));
JS
# Starts the command's service, and uses the client, an example table, and the worker that draws.
cat >service.mjs <<'JS'
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { remoteFit } from "@sparsefit/sparsefit/client";
const server = spawn(process.argv[2], ["serve", "--port", "0"], { stdio: ["ignore", "ignore", "pipe"] });
try {
  let url;
  for await (const line of createInterface(server.stderr)) if (url = /http:\S+/.exec(line)?.[0]) break;
  assert.match(await (await fetch(url)).text(), /<title>sparsefit/);
  const file = await (await fetch(`${url}page/examples/diabetes.csv`)).blob();
  const model = await remoteFit(url, file, { method: "nnfsg", target: "progression", scale: true, folds: 3 });
  const headers = { "content-type": "application/json" }, body = JSON.stringify({ model, width: 600 });
  assert.match(await (await fetch(`${url}page/figures`, { method: "POST", headers, body })).text(), /<svg/);
  console.log(JSON.stringify(model));
} finally {
  server.kill();
}
assert.deepEqual(await once(server, "exit"), [0, null]);
JS
cat >typed.ts <<'TS'
import { fit, type FitResult } from "@sparsefit/sparsefit";
import { createApp } from "@sparsefit/sparsefit/app";
import { remoteFit } from "@sparsefit/sparsefit/client";
import { report } from "@sparsefit/sparsefit/report";
export const html: string = report(await fit([[1]]));
export const reply: Response = await createApp({ MAX_CELLS: 10 }).request("/health");
export const results: Promise<FitResult>[] = [fit([[1]], { components: 2 }), remoteFit("", [[1]])];
// @ts-expect-error: the types must be real, not `any`
fit([[1]], { components: "two" });
// @ts-expect-error: and so must the client's
(await remoteFit("", [[1]])).steps.length;
TS

same() {
  local name=$1
  shift
  "$@" | cmp - "$work/expected.json"
  echo "installed $name: ok"
}

enter() {
  mkdir "$work/$1" && cd "$work/$1" && cp ../*.mjs ../typed.ts .
  echo '{"type": "module"}' >package.json
}

(cd clone && npm pack --silent --pack-destination "$work" >/dev/null)
enter package
npm install --silent --no-audit --no-fund "$work"/*.tgz hono@5.0.3
# The command must need nothing but Node.
mkdir path && ln -s "$(command -v node)" path/node
alone=(env PATH="$PWD/path")
same "package, command" "${alone[@]}" node_modules/.bin/sparsefit fit ../table.csv "${flags[@]}" --jobs 2 --out out
grep -q "<svg" out/report.html
for command in "predict out table.csv" "moments table.csv"; do
  cp ../table.csv .
  deno run --quiet -A --config ../clone/deno.json ../clone/src/cli/main.ts $command >printed
  "${alone[@]}" node_modules/.bin/sparsefit $command | cmp - printed
done
test -f node_modules/@sparsefit/sparsefit/docs/http.md
same "package, service and client" "${alone[@]}" node service.mjs node_modules/.bin/sparsefit
same "package, library under Node" node library.mjs
same "package, library under Deno" deno run --quiet --allow-read --allow-env library.mjs
deno check --quiet typed.ts
registry=$(npm config get registry | cut -d/ -f3)
if grep -rlF -e "$work" -e "$HOME/." -e "$registry" node_modules/@sparsefit; then
  echo "These files name the machine that built them" >&2
  exit 1
fi

bash ../clone/tools/check_hosts.sh "$work"/*.tgz

enter git-url
npm install --silent --no-audit --no-fund "git+file://$repo"
same "git URL, command" node_modules/.bin/sparsefit fit ../table.csv "${flags[@]}"
same "git URL, library" node library.mjs

enter linked
deno install --quiet --global --root . -RWEN --name sparsefit --config ../clone/deno.json ../clone/src/cli/main.ts >/dev/null
same "clone, command" bin/sparsefit fit ../table.csv "${flags[@]}" --jobs 2
rm package.json
echo '{"links": ["../clone"]}' >deno.json
same "clone, library" deno run --quiet --allow-read --allow-env library.mjs
