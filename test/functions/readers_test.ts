import assert from "node:assert/strict";
import { readParts } from "../../functions/http/multipart.ts";
import { jsonPieces } from "../../functions/http/reply.ts";
import { normalRows } from "../support/data.ts";

Deno.test("JSON written in pieces is JSON.stringify's", () => {
  const wide = normalRows(2, 9000), tall = normalRows(5000, 2);
  const deep = [{ tall, words: tall.map(String) }, 1], long = `"${"😀".repeat(1e5)}\n`;
  const value = { none: undefined, wide, deep, empty: [], long, list: [long, ""] };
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
