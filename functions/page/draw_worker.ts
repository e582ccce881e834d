/** The thread that `draw_thread.ts` starts. */
import { parentPort } from "node:worker_threads";
import { answer, type Order } from "./draw.ts";

parentPort!.on("message", (order: Order) => parentPort!.postMessage(answer(order)));
