import assert from "node:assert/strict";
import { fit } from "../../src/mod.ts";
import { dataPath, normalRows } from "../support/data.ts";
import {
  allEvents,
  assertProblem,
  assertSameBytes,
  binary,
  ENDLESS,
  eventsIn,
  form,
  instance,
  listening,
  packed,
  PCA,
  rows,
  SECRET,
  sleep,
  SPCA,
  until,
} from "./support.ts";

const wine = Deno.readTextFileSync(dataPath("wine.csv")), data = { rows };

Deno.test("a stream has the start, each step, a snapshot, and the local fit's result", async () => {
  const events = await allEvents(instance().post({ data, options: PCA }));
  const local = await fit(rows, PCA), of = (name) => events.filter(({ event }) => event === name);
  assert.deepEqual(events[0], {
    event: "start",
    data: { method: "pca", variables: local.variables, step: 0 },
  });
  assert.deepEqual(
    of("progress").map(({ data }) => data.step),
    Array.from({ length: local.steps }, (_, i) => i + 1),
  );
  assert.deepEqual(of("snapshot").at(-1).data.loadings, local.loadings);
  assert.equal(events.at(-1).event, "result");
  assertSameBytes(events.at(-1).data, local);
});

Deno.test("every form of a request gives the same result", async () => {
  const { chunk } = instance(), options = { ...PCA, scale: true, ignore: ["ash", "hue"] };
  const expected = { status: "done", result: await fit({ csv: wine }, options) };
  const json = JSON.stringify({ data: { csv: wine }, options }), file = new Blob([wine]);
  const fields = { method: "pca", components: "2", scale: "true", ignore: "ash,hue" };
  const coded = (coding) => ({ "content-type": "application/json", "content-encoding": coding });
  for (
    const [body, headers] of [
      [json],
      [await packed(json), coded("gzip")],
      [await packed(json, "deflate"), coded("deflate")],
      [form({ data: file, ...fields })],
      [form({ ...fields, data: wine })],
      [form({ data: file, options: JSON.stringify(options) })],
      [form({ data: file, options: JSON.stringify(PCA), scale: "true", ignore: "ash,hue" })],
      [binary({ file: {}, options }, [wine])],
    ]
  ) assertSameBytes(await chunk(body, { headers }), expected);
});

Deno.test("a form takes a covariance matrix, a budget, a checkpoint, and a long start", async () => {
  const { chunk } = instance(), csv = "a,b,c\n4,2,1\n2,3,1\n1,1,2\n";
  const fields = { data: csv, covariance: "true", observations: "50", method: "pca" };
  const { checkpoint } = await chunk(form({ ...fields, budget: "steps=1" }));
  const { result } = await chunk(form({ ...fields, checkpoint: new Blob([`${checkpoint}\n`]) }));
  const matrix = { columns: ["a", "b", "c"], covariance: [[4, 2, 1], [2, 3, 1], [1, 1, 2]] };
  assertSameBytes(result, await fit({ ...matrix, observations: 50 }, { method: "pca" }));

  const start = new Blob([JSON.stringify({ ...result, scores: normalRows(6000, 1) })]);
  assert.deepEqual((await chunk(form({ ...fields, start }))).result.loadings, result.loadings);
});

Deno.test("each chunk goes to an instance that has never seen the fit", async () => {
  let reply = {}, chunks = 0;
  for (; reply.status !== "done"; chunks++) {
    const budget = chunks % 2 ? { steps: 3 } : { ms: 0 };
    reply = await instance().chunk({ data, options: SPCA, budget, checkpoint: reply.checkpoint });
  }
  assert(chunks > 3);
  assertSameBytes(reply.result, await fit(rows, SPCA));
});

Deno.test("a result too long for one write arrives whole", async () => {
  const tall = normalRows(9000, 3), request = { data: { rows: tall }, options: PCA };
  const text = await (await instance().postJson(request)).text(), result = await fit(tall, PCA);
  assert.equal(text, JSON.stringify({ status: "done", result }));
  assertSameBytes((await allEvents(instance().post(request))).at(-1).data, result);
});

Deno.test("a token is refused with what is wrong", async () => {
  const { post, chunk } = instance(), request = { data, options: PCA };
  const { checkpoint } = await chunk({ ...request, budget: { steps: 2 } });
  const altered = checkpoint.slice(0, 30) + (checkpoint[30] === "A" ? "B" : "A") +
    checkpoint.slice(31);
  for (
    const [change, status, code, pattern] of [
      [{ checkpoint: altered }, 400, "checkpoint_invalid", /altered/],
      [{ checkpoint: checkpoint.slice(0, -9) }, 400, "checkpoint_invalid", /cut short/],
      [{ checkpoint: checkpoint.replace("sf1", "sf9") }, 400, "checkpoint_version", /sf9/],
      [{ data: { rows: rows.slice(1) } }, 409, "checkpoint_data_mismatch", /other data/],
      [{ options: { ...PCA, scale: true } }, 409, "checkpoint_options_mismatch", /scale/],
    ]
  ) await assertProblem(post({ ...request, checkpoint, ...change }), status, code, pattern);
});

Deno.test("secrets rotate: the first signs, and any verifies", async () => {
  const request = { data, options: SPCA, budget: { steps: 1 } };
  const under = (...secrets) => instance({ secrets });
  const old = (await under(SECRET).chunk(request)).checkpoint;
  const { checkpoint } = await under("new", SECRET).chunk({ ...request, checkpoint: old });
  assert.equal((await under("new").chunk({ ...request, checkpoint })).status, "paused");
  const stale = under("new").post({ ...request, checkpoint: old });
  await assertProblem(stale, 400, "checkpoint_invalid", /CHECKPOINT_SECRET/);
});

Deno.test("a mistake is refused before the stream starts, with its cause", async () => {
  const { post, service } = instance(), options = PCA;
  const table = (columns, more) => ({ options, table: { rows: 2, columns }, ...more });
  const cells = (...values) => [Float64Array.of(...values)], a = { name: "a" };
  for (
    const [body, code, pattern] of [
      ["{", "invalid_json", /not valid/],
      ["", "invalid_json", /not valid/],
      ["[1]", "invalid_request", /expected an object/],
      [{ options }, "invalid_request", /data is required/],
      [{ data, options, budget: { ms: -1 } }, "invalid_request", /budget.ms/],
      [{ data, components: 2 }, "invalid_request", /components.*inside options/],
      [{ data, options: { method: "pcaa" } }, "unknown_method", /"pca"/],
      [{ data, options: { ...PCA, scael: true } }, "unknown_option", /"scale"/],
      [{ data: { rows: [[1, 2], [3, null], [4, 1]] }, options }, "missing_value", /Row 2/],
      [{ data: null, options }, "invalid_data", /./],
      [form({ method: "pca" }), "invalid_request", /data is required/],
      [form({ data: "wine.csv", method: "pca" }), "invalid_request", /data=@wine.csv/],
      [form({ data: wine, method: "pca", compnents: "2" }), "unknown_option", /"components"/],
      [binary({ options }), "invalid_request", /rows, table and file/],
      [binary(table([a]), cells(1)), "invalid_request", /shorter/],
      [binary(table([a]), cells(1, 2, 3)), "invalid_request", /longer/],
      [binary(table([a]), cells(1, Infinity)), "bad_cell", /Row 2 of column "a"/],
      [binary(table([a, a]), cells(1, 2, 3, 4)), "duplicate_column", /"a"/],
      [binary(table([{ name: "b", values: ["x"] }])), "invalid_request", /each row/],
    ]
  ) await assertProblem(post(body), 400, code, pattern);
  const send = (headers) => post("{}", { headers });
  await assertProblem(send({ "content-type": "text/csv" }), 415, "unsupported_media_type");
  await assertProblem(send({ "content-encoding": "br" }), 415, "unsupported_media_type", /gzip/);
  await assertProblem(send({ "content-encoding": "gzip" }), 400, "invalid_request", /gzip/);
  const unbounded = send({ "content-type": "multipart/form-data" });
  await assertProblem(unbounded, 400, "invalid_request", /boundary/);
  assert.equal(service.capacity.taken, 0);
});

Deno.test("a client that leaves stops the work, on a stream and while it waits for JSON", async () => {
  await using server = listening();
  for (const post of [server.post, server.postJson]) {
    const leave = new AbortController(), logged = server.log.length;
    const reading = post({ data, options: ENDLESS }, { signal: leave.signal })
      .then((response) => response.text());
    await until(() => server.service.capacity.taken === 1);
    await sleep(100);
    leave.abort();
    await assert.rejects(reading);
    await until(() => server.log.length > logged);
    assert.equal(server.log.at(-1).outcome, "left");
    assert.equal(server.service.capacity.taken, 0);
  }
});

Deno.test("a long fit holds up nobody, beats, saves, and pauses when the instance stops", async () => {
  await using server = listening();
  const events = eventsIn(await server.post({ data, options: ENDLESS })), seen = new Set();
  while (!seen.has("checkpoint") || !seen.has("comment")) {
    seen.add((await events.next()).value.event);
  }
  assert.deepEqual(await (await fetch(`${server.url}/health`)).json(), { status: "ok" });
  assert.equal((await server.chunk({ data, options: PCA })).status, "done");

  server.stop.abort();
  const { event, data: { checkpoint, step } } = (await Array.fromAsync(events)).at(-1);
  assert.equal(event, "paused");
  const refused = await assertProblem(server.post({ data, options: PCA }), 503, "stopping");
  assert.equal(refused.headers.get("retry-after"), "1");
  const resumed = instance().post({ data, options: ENDLESS, checkpoint, budget: { steps: 1 } });
  assert.equal((await allEvents(resumed))[0].data.step, step);
});

Deno.test("start names auto, and the result the method that it chose", async () => {
  const events = await allEvents(
    instance().post({ data: { csv: wine }, options: { method: "auto" } }),
  );
  assert.equal(events[0].data.method, "auto");
  assert.notEqual(events.at(-1).data.method, "auto");
});
