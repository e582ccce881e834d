import { InputError } from "../../errors.ts";
import { edgeCount } from "../../penalties/graph.ts";
import type { Table } from "../../table/table.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Method } from "../method.ts";
import { describe } from "./describe.ts";
import { planIdentity, positionNames, withRowNumbers } from "./identity.ts";
import { nnfsgOptions } from "./options.ts";
import { planRegression } from "./regression.ts";

function noScores(): never {
  throw new InputError("invalid_model", "An nnfsg model has no components to score");
}

export const methods: Method[] = [defineMethod({
  name: "nnfsg",
  summary: "Sign-constrained regression that selects variables and ties their coefficients",
  options: nnfsgOptions,
  acceptsCovariance: true,
  demands(data, { identity, graph }) {
    const p = identity ? data.rows : data.names.length;
    // The winner's held-out predictions and, on a wide table, those of the other candidates.
    const predictions = identity ? 0 : 4 * data.rows + Math.min(16 * p, 48 * data.rows);
    // Starts, solutions and their gradients, and the descent's own points.
    const state = (): number => 24 * p + predictions;
    return { components: 0, edges: graph === undefined ? 0 : edgeCount(graph, p), state };
  },
  *encode(table, { identity }): Work<Table> {
    yield;
    return identity && !table.covariance ? withRowNumbers(table) : table;
  },
  plan: (data, options) => (options.identity ? planIdentity : planRegression)(data, options),
  variables: (data, { identity }) => identity ? positionNames(data) : undefined,
  describe,
  scoring: {
    // deno-lint-ignore require-yield
    *encode({ options }, table): Work<Table> {
      if (!options.identity) return table;
      throw new InputError(
        "invalid_model",
        "An identity fit denoises one spectrum and cannot predict new rows: fit the new spectrum instead",
      );
    },
    score: noScores,
    reconstruct: noScores,
  },
})];
