/**
 * Spreads a fit's independent parts (folds, starts, grid points) over workers or instances.
 *
 * Three fields of an ordinary request carry it, and every request stays stateless and resumable:
 *
 * - `split: true` runs until independent parts come next. It ends with `paused`, whose `parts` says
 *   how many there are. (`split` goes to `runChunk`; the other two go to `openJob`.)
 * - `part: i`, with that checkpoint, runs part i alone. Its own tokens resume it, with no `part`
 *   field. It ends with `paused`, whose `finished` is true and whose token holds the part's output.
 * - `join: [tokens]`, with that checkpoint again, takes the first few finished parts, in order, and
 *   carries on as if they had run there. Its own tokens resume it, with no `join` field.
 *
 * This file imports no solver code, so that the client can use it.
 */
import type { FitEvent } from "./events.ts";

/** What sets one request of a spread fit apart from the others. */
export interface Leg {
  checkpoint?: string;
  split?: boolean;
  part?: number;
  join?: string[];
}

/**
 * Runs one chunk, to its `paused` or `result`, and throws if it cannot. At most one runs at a time
 * in each lane. The signal aborts when its work is no longer wanted.
 */
export type RunLeg = (leg: Leg, lane: number, signal: AbortSignal) => AsyncIterable<FitEvent>;

type Paused = Extract<FitEvent, { type: "paused" }>;

/** Finished parts are joined once their tokens reach this length, which bounds a request's size. */
const JOIN_BYTES = 4e6;
/** They are also joined this often, since only a join gives a checkpoint that includes them. */
const JOIN_MS = 10_000;

/** Runs parts in all lanes, reports their progress as the whole fit's, and returns their tokens. */
async function* wave(
  run: RunLeg,
  lanes: number,
  at: Paused,
  signal: AbortSignal,
): AsyncGenerator<FitEvent, string[]> {
  const tokens: string[] = [], steps: number[] = [], began = performance.now();
  let bytes = 0, total = at.step;

  async function* lane(index: number): AsyncGenerator<FitEvent, void> {
    const room = (): boolean => bytes < JOIN_BYTES && performance.now() - began < JOIN_MS;
    while (steps.length < at.parts! && (steps.length < lanes || room())) {
      const part = steps.push(0) - 1;
      for (let leg: Leg = { checkpoint: at.checkpoint, part }; tokens[part] === undefined;) {
        for await (const event of run(leg, index, signal)) {
          if (event.type === "paused") {
            leg = { checkpoint: event.checkpoint };
            if (event.finished) bytes += (tokens[part] = event.checkpoint).length;
          }
          if (event.type !== "progress" && event.type !== "snapshot") continue;
          total += Math.max(0, event.step - steps[part]);
          steps[part] = Math.max(steps[part], event.step);
          const label = `part ${part + 1}/${at.parts}`;
          yield event.type === "snapshot"
            ? { ...event, step: total }
            : { ...event, step: total, run: event.run ? `${label}, ${event.run}` : label };
        }
      }
    }
  }

  yield* merged(Array.from({ length: Math.min(lanes, at.parts!) }, (_, index) => lane(index)));
  return tokens;
}

/** The events of several sources, as they come. */
async function* merged(sources: AsyncIterator<FitEvent>[]): AsyncGenerator<FitEvent, void> {
  const ready: (() => [AsyncIterator<FitEvent>, IteratorResult<FitEvent>])[] = [];
  let wake = (): void => {};
  function ask(source: AsyncIterator<FitEvent>): void {
    source.next().then(
      (next) => ready.push(() => [source, next]),
      (error) =>
        ready.push(() => {
          throw error;
        }),
    ).then(() => wake());
  }
  sources.forEach(ask);
  for (let open = sources.length; open > 0;) {
    while (ready.length === 0) await new Promise<void>((resolve) => wake = resolve);
    const [source, next] = ready.shift()!();
    if (next.done) open--;
    else {
      yield next.value;
      ask(source);
    }
  }
}

/**
 * The events of a whole fit, ending with the result of a serial run. Every token among them resumes
 * the whole fit. A chunk that `run` tries again may report its steps again.
 */
export async function* spreadEvents(
  run: RunLeg,
  lanes: number,
  { checkpoint, signal }: { checkpoint?: string; signal?: AbortSignal },
): AsyncGenerator<FitEvent, void> {
  const done = new AbortController(),
    either = signal ? AbortSignal.any([signal, done.signal]) : done.signal;
  try {
    for (let leg: Leg = { checkpoint };;) {
      let paused: Paused | undefined;
      for await (const event of run({ ...leg, ...lanes > 1 && { split: true } }, 0, either)) {
        yield event;
        if (event.type === "result") return;
        if (event.type === "paused") paused = event;
      }
      if (!paused) throw new Error("A chunk ended with neither a result nor a checkpoint");
      leg = { checkpoint: paused.checkpoint };
      if (!paused.parts) continue;
      const parts = new AbortController();
      try {
        leg.join = yield* wave(run, lanes, paused, AbortSignal.any([either, parts.signal]));
      } catch (error) {
        // Releases are mixed. Any of them can go on with the whole fit, but not with another's parts.
        if ((error as { code?: unknown }).code !== "checkpoint_engine") throw error;
        parts.abort();
        lanes = 1;
      }
    }
  } finally {
    done.abort();
  }
}
