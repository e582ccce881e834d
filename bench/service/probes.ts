/** Timing a server from outside. CPU time is read from /proc, so that needs Linux. */
import { request } from "node:http";

/** One request. Its times, but for the upload's, count from the end of the upload. */
export interface Exchange {
  uploadMs: number;
  headersMs: number;
  endMs: number;
  paused?: { checkpoint: string; minimumMs: number };
}

/** Posts a fit. With `leaveMs`, the client leaves that long after the headers. */
export async function exchange(port: string, body: Blob, leaveMs?: number): Promise<Exchange> {
  const bytes = await body.bytes(), began = performance.now();
  const headers = { "content-type": body.type, "content-length": body.size };
  const to = { host: "127.0.0.1", port, path: "/v1/fit", method: "POST", headers, agent: false };
  return await new Promise((resolve, reject) => {
    let sent = began;
    const asked = request(to, (reply) => {
      const headersMs = performance.now() - sent, pieces: string[] = [];
      const timer = leaveMs ? setTimeout(() => asked.destroy(), leaveMs) : undefined;
      reply.setEncoding("utf8").on("data", (piece) => pieces.push(piece)).on("error", () => {});
      reply.on("close", () => {
        const endMs = performance.now() - sent, text = pieces.join("");
        clearTimeout(timer);
        if (reply.statusCode !== 200 || text.includes("event: failed")) {
          return reject(new Error(text.slice(-300)));
        }
        const paused = /^event: paused\ndata: (.*)\n\n/m.exec(text)?.[1];
        resolve({ uploadMs: sent - began, headersMs, endMs, paused: paused && JSON.parse(paused) });
      });
    });
    asked.on("error", reject).end(bytes, () => sent = performance.now());
  });
}

/** The time from the last byte of an upload to the first event, on a socket of its own. */
export async function firstEventMs(port: string, body: Blob): Promise<number> {
  using socket = await Deno.connect({ hostname: "127.0.0.1", port: Number(port) });
  const head = "POST /v1/fit HTTP/1.1\r\nhost: localhost\r\n" +
    `content-type: ${body.type}\r\ncontent-length: ${body.size}\r\n\r\n`;
  const bytes = await new Blob([head, body]).bytes(), buffer = new Uint8Array(4096);
  for (let at = 0; at < bytes.length;) at += await socket.write(bytes.subarray(at));
  const sent = performance.now();
  for (let text = ""; !text.includes("event: start");) {
    const count = await socket.read(buffer);
    text += new TextDecoder().decode(buffer.subarray(0, count ?? 0));
    if (count === null || !text.startsWith("HTTP/1.1 200")) throw new Error(text);
  }
  return performance.now() - sent;
}

/** The longest wait for `/health` until `work` has settled. */
export async function longestHealth(url: string, work: Promise<unknown>): Promise<number> {
  let longest = 0, settled = false;
  work.catch(() => {}).then(() => settled = true);
  while (!settled) {
    const began = performance.now();
    await (await fetch(`${url}/health`)).text();
    longest = Math.max(longest, performance.now() - began);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  return longest;
}

/** The CPU time that a process has used, which Linux counts in hundredths of a second. */
export function cpuMs(pid: number): number {
  const { stdout } = new Deno.Command("cat", { args: [`/proc/${pid}/stat`] }).outputSync();
  const [user, system] = new TextDecoder().decode(stdout).split(") ")[1].split(" ").slice(11);
  return 10 * (Number(user) + Number(system));
}
