import assert from "node:assert/strict";
import * as fc from "fast-check";
import { JsonReader } from "../../functions/json_reader.ts";
import { DEFAULT_LIMITS } from "../../functions/limits.ts";
import { readParts } from "../../functions/multipart.ts";
import { jsonPieces } from "../../functions/reply.ts";
import { normalRows } from "../support/data.ts";

function parse(text, stretch, piece, limits = DEFAULT_LIMITS) {
  const reader = new JsonReader(limits, stretch);
  for (let at = 0; at < text.length; at += piece) reader.write(text.slice(at, at + piece));
  return reader.end();
}

// V8's JSON.parse can take a key that ends in a backslash for a later one that ends in an escape.
const awkward = fc.constantFrom(
  '"',
  "\\y",
  "\n",
  "\u0001",
  "[",
  "}",
  ",",
  ":",
  "u",
  "é",
  "😀",
  "7",
);
const values = fc.jsonValue({ maxDepth: 5, stringUnit: awkward, depthSize: "large" });
const texts = fc.tuple(fc.array(values), fc.constantFrom(0, 1))
  .map(([value, indent]) => JSON.stringify(value, null, indent));
const size = fc.integer({ min: 1, max: 30 });

Deno.test("JSON reads the same wherever it is cut", async () => {
  const same = (text, stretch, piece) =>
    assert.deepEqual(parse(text, stretch, piece), JSON.parse(text));
  await fc.assert(fc.property(texts, size, size, same), { seed: 1, numRuns: 1500 });
  for (let stretch = 1; stretch < 40; stretch++) {
    same(
      '{"__proto__":{"a":[1,2,3],"2":"long text\\\\"},"a":[1,2],"a":{"1":0,"0":[3,4]}}',
      stretch,
      7,
    );
  }
  assert.equal({}.a, undefined);
});

Deno.test("damaged JSON is refused just where JSON.parse refuses it", async () => {
  const edits = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom("", ...'[]{},:"\\ 1'));
  const agrees = (whole, [place, drop, insert], stretch, piece) => {
    const at = place % whole.length, text = whole.slice(0, at) + insert + whole.slice(at + drop);
    let expected;
    try {
      expected = JSON.parse(text);
    } catch {
      return assert.throws(() => parse(text, stretch, piece), { code: "invalid_request" });
    }
    assert.deepEqual(parse(text, stretch, piece), expected);
  };
  await fc.assert(fc.property(texts, edits, size, size, agrees), { seed: 1, numRuns: 3000 });
});

Deno.test("JSON with far too many values is refused before its end", () => {
  const few = { MAX_CELLS: 1000, MAX_ROWS: 10, MAX_COLUMNS: 10, MAX_OPTION_VALUES: 10 };
  const unended = (item) => () =>
    parse(`[${item.repeat(2000)}`, 50, 50, { ...DEFAULT_LIMITS, ...few });
  assert.throws(unended("0,"), /MAX_CELLS/);
  assert.throws(unended("[],"), /MAX_ROWS/);
});

Deno.test("JSON written in pieces is JSON.stringify's", () => {
  const wide = normalRows(2, 9000), tall = normalRows(5000, 2);
  const value = { none: undefined, wide, deep: [{ tall, words: tall.map(String) }, 1], empty: [] };
  const pieces = [...jsonPieces(value)];
  assert.equal(pieces.join(""), JSON.stringify(value));
  assert(pieces.every(({ length }) => length < 100_000));
});

Deno.test("a form's fields are the same wherever its body is cut", async () => {
  const body = new FormData(), bytes = Uint8Array.of(13, 10, 45, 45, 0, 255, 13, 10, 13, 10, 13);
  body.append("empty", "");
  body.append("data", new Blob([bytes]), 'a"; name="b.csv');
  body.append("größe", "ü");
  const encoded = new Response(body), type = encoded.headers.get("content-type");
  const whole = new Uint8Array(await encoded.arrayBuffer());
  for (const size of [1, 2, 3, 7, 50, 1000]) {
    const pieces = Array.from(
      { length: Math.ceil(whole.length / size) },
      (_, i) => whole.subarray(i * size, (i + 1) * size),
    );
    const parts = (await readParts(pieces, type)).map((
      { name, pieces },
    ) => [name, pieces.flatMap((piece) => [...piece])]);
    assert.deepEqual(parts, [["empty", []], ["data", [...bytes]], ["größe", [195, 188]]]);
  }
  await assert.rejects(readParts([whole.subarray(0, -9)], type), /ends too soon/);
});
