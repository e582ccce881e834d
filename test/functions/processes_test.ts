import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { remoteEvents, remoteFit } from "../../src/client/mod.ts";
import { fit } from "../../src/mod.ts";
import { dataPath, root } from "../support/data.ts";
import { blockRows, everyMethod } from "../support/mixed_fits.ts";
import { installed, otherDeno, startServer } from "../support/processes.ts";
import { allEvents, assertSameBytes, at, ENDLESS, eventsIn, listening, rows } from "./support.ts";

const table = blockRows(40, 10);

Deno.test("a tuned fit crosses two processes, one of them killed and restarted", async () => {
  const options = { method: "fgspca", components: 2 }, local = await fit(table, options);
  const budget = { steps: Math.ceil(local.steps / 7) };
  const servers = await Promise.all([startServer(), startServer()]);
  try {
    let reply = {}, chunks = 0;
    for (; reply.status !== "done"; chunks++) {
      if (chunks === 3) {
        await servers[0].stop();
        servers[0] = await startServer();
      }
      const request = { data: { rows: table }, options, budget, checkpoint: reply.checkpoint };
      reply = await at(servers[chunks % 2].url).chunk(request);
    }
    assert(chunks > 5);
    assertSameBytes(reply.result, local);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
});

for (const signal of ["SIGINT", "SIGTERM"]) {
  Deno.test(`${signal} pauses every open stream, and the process ends cleanly`, async () => {
    await using server = await startServer();
    const open = () => at(server.url).post({ data: { rows }, options: ENDLESS });
    const streams = (await Promise.all([open(), open(), open()])).map(eventsIn);
    for (const events of streams) await events.next();
    const ended = server.stop(signal);
    for (const events of await Promise.all(streams.map((events) => Array.fromAsync(events)))) {
      assert.equal(events.at(-1).event, "paused");
    }
    assert.equal((await ended).code, 0);
    const lines = server.log().split("\n").filter((line) => line.startsWith("{"));
    assert.deepEqual(lines.map((line) => JSON.parse(line).outcome), Array(3).fill("paused"));
  });
}

Deno.test("it will not start on Deploy without a secret, nor on a port in use", async () => {
  const unset = { CHECKPOINT_SECRET: "" };
  await assert.rejects(startServer({ ...unset, DENO_DEPLOY: "true" }), /error: CHECKPOINT_SECRET/);
  await using server = await startServer(unset);
  assert.match(server.log(), /CHECKPOINT_SECRET is not set, so one was made up/);
  await assert.rejects(startServer({ PORT: server.port }), /error: Cannot listen.*in use/);
});

Deno.test("every method gives the local bytes in chunks that alternate between two Denos", {
  ignore: !otherDeno,
}, async () => {
  await using other = await startServer({}, { deno: otherDeno });
  await using own = listening();
  for (const options of everyMethod) {
    const local = await fit(table, options), budget = { steps: Math.ceil(local.steps / 4) };
    assertSameBytes(await remoteFit(other.url, table, options), local);
    let checkpoint, result;
    for (let chunk = 0; !result; chunk++) {
      const { url } = chunk % 2 ? own : other;
      for await (const event of remoteEvents(url, table, options, { budget, checkpoint })) {
        ({ checkpoint, result } = event);
        if (event.type === "paused") break;
      }
    }
    assertSameBytes(result, local);
  }
});

/** The first command in a page's code blocks that posts a file to the service with curl. */
function curlExample(page) {
  const text = Deno.readTextFileSync(`${root}${page}`).replaceAll("\\\n", "");
  return /^(?:\$ )?(curl -N .*data=@.*)$/m.exec(text)?.[1];
}

Deno.test("the manual's curl examples run", { ignore: !installed("curl") }, async () => {
  await using server = listening();
  const commands = ["README.md", "docs/http.md"].filter((page) => existsSync(root + page)).map(
    curlExample,
  ).filter((command) => command);
  assert(commands.length > 0);
  for (const command of commands) {
    const local = command.replace(/(http:\/\/)?(localhost|127\.0\.0\.1):8000/, server.url);
    assert.notEqual(local, command);
    const { stdout } = await new Deno.Command("sh", { args: ["-c", local], cwd: root }).output();
    const headers = { "content-type": "text/event-stream" };
    const { event, data } = (await allEvents(new Response(stdout, { headers }))).at(-1);
    assert.equal(event, "result");
    const csv = Deno.readTextFileSync(dataPath(/data=@fixtures\/(\S+)/.exec(command)[1]));
    assert.deepEqual(data.variables, (await fit({ csv }, data.options)).variables);
  }
});
