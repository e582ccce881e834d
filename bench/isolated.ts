/** The child process of `isolated` in `harness.ts`. */
import process from "node:process";

/** The most memory that this process has held, in MB. */
function peakMb(): number {
  if (Deno.build.os !== "linux") return process.memoryUsage().rss / 1e6;
  return Number(/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1]) * 1024 / 1e6;
}

const [module, name, args] = Deno.args, { [name]: act, warmUp } = await import(module);
await warmUp?.(...JSON.parse(args));
const idleMb = peakMb(), value = await act(...JSON.parse(args));
console.log(JSON.stringify({ value, idleMb, peakMb: peakMb() }));
