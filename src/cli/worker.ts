/** One of the pool's threads. Between letters it helps with the leading thread's products. */
import { parentPort, workerData } from "node:worker_threads";
import { arenaOn, type Kernels } from "../linalg/arena.ts";
import { wasm } from "../linalg/kernels/dense.generated.ts";
import { assist } from "../linalg/threads.ts";
import { packed, unpacked } from "./parcel.ts";
import type { Letter, Seat, Wave } from "./pool.ts";

const { thread, board, busy } = workerData as Seat, memories: Kernels[] = [];
let runWave: ((wave: Wave) => void) | undefined, read = 0, queue = Promise.resolve();

/** The methods take far longer to load than the kernels do, and one large fit needs only those. */
const methods = (): Promise<typeof import("./waves.ts")> => import("./waves.ts");

async function handle(letter: Letter): Promise<void> {
  if ("memory" in letter) memories.push(arenaOn<Kernels>(wasm, letter.memory).kernels);
  else if ("options" in letter) await (await methods()).loadRequest(letter.options);
  else if ("fit" in letter) {
    const { waveRunner } = await methods();
    runWave = await waveRunner(
      letter.fit,
      thread,
      (reply) => parentPort!.postMessage(packed(reply)),
    );
  } else {
    runWave!(letter.wave);
    Atomics.sub(busy, 0, 1);
  }
  assist(board, ++read, memories);
}

parentPort!.on(
  "message",
  (parcel: unknown) => void (queue = queue.then(() => handle(unpacked(parcel)))),
);
