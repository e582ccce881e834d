/** The solver's side of a split fit: running one part alone, and joining finished parts. */
import { InputError } from "../errors.ts";
import { type Host, perform } from "../host.ts";
import type { Cursor, Fork } from "../solver/contract.ts";
import type { Work } from "../work.ts";
import { sha256 } from "./digest.ts";
import { type Checkpoint, type PartState, unseal } from "./token.ts";

export interface PartRequest {
  checkpoint?: string;
  secrets: readonly string[];
  /** Runs only this part, counted from 0, of those that come next at `checkpoint`. */
  part?: number;
  /** The tokens of the first few of those parts, finished and in order, to carry on from. */
  join?: readonly string[];
}

type Step<Output> = ReturnType<Cursor<Output>["step"]>;

function refuse(cause: string): never {
  throw new InputError("invalid_part", cause);
}

/** Advances a step until it offers its fork. */
export function* reachFork(step: Step<unknown>): Work<Fork> {
  for (let next = step.next(); !next.done; next = step.next()) {
    if (next.value) return next.value;
    yield;
  }
  refuse("No parts come next at this checkpoint: use one that a request with split paused at");
}

/** A cursor that runs one part of the fork at which `whole` stands, and saves as `whole` stood. */
function partOf<Output>(
  whole: Cursor<Output>,
  saved: PartState,
): { cursor: Cursor<Output>; part(): PartState } {
  const { parent, index } = saved, stood = whole.save();
  let inner: Cursor<unknown> | undefined, { finished } = saved;
  function* step(): Step<Output> {
    if (!inner && !finished) {
      const fork = yield* reachFork(whole.step());
      if (index >= fork.count) {
        refuse(`There is no part ${index}: they run from 0 to ${fork.count - 1}`);
      }
      inner = fork.part(index).open(saved.state);
    }
    const taken = finished ?? (yield* inner!.step());
    if (!("output" in taken)) return taken;
    return (finished = taken) as { output: Output };
  }
  const part = (): PartState =>
    finished
      ? { parent, index, finished }
      : { parent, index, state: inner ? inner.save() : saved.state };
  return { cursor: { step, save: (): unknown => stood }, part };
}

/** Answers the fork at which `whole` stands with `outputs`, and gives a cursor that goes on from there. */
function* joined<Output>(whole: Cursor<Output>, outputs: unknown[]): Work<Cursor<Output>> {
  let begun: Step<Output> | undefined = whole.step();
  const { count } = yield* reachFork(begun);
  if (outputs.length > count) {
    refuse(`join has ${outputs.length} tokens, but there are ${count} parts`);
  }
  // A fork yields once more when it has taken its answer, before any step.
  begun.next(outputs);
  return {
    save: (): unknown => whole.save(),
    step(): Step<Output> {
      const step = begun ?? whole.step();
      begun = undefined;
      return step;
    },
  };
}

/** The cursor and step count that a request for a whole fit, a part or a join goes on with. */
export async function arrange<Output>(
  { checkpoint, secrets, part: index, join }: PartRequest,
  saved: Checkpoint | undefined,
  whole: Cursor<Output>,
  host: Host,
): Promise<{ cursor: Cursor<Output>; step: number; part?(): PartState }> {
  if (index === undefined && !join) {
    return {
      step: saved?.step ?? 0,
      ...saved?.part ? partOf(whole, saved.part) : { cursor: whole },
    };
  }
  if (!saved || saved.part || (index !== undefined && join)) {
    refuse("Give either part or join, with the checkpoint at which this release split the fit");
  }
  const parent = await sha256(checkpoint!);
  if (index !== undefined) return { step: 0, ...partOf(whole, { parent, index }) };
  const outputs: unknown[] = [];
  let { step } = saved;
  for (const token of join!) {
    const { part, step: taken } = await unseal(token, secrets);
    if (!part?.finished || part.parent !== parent || part.index !== outputs.length) {
      refuse(`Token ${outputs.length} of join is not that part of this checkpoint, finished`);
    }
    outputs.push(part.finished.output);
    step += taken;
  }
  return { cursor: await perform(joined(whole, outputs), host), step };
}
