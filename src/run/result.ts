import type { Warning } from "../errors.ts";
import { adviceOn } from "../methods/auto/components.ts";
import type { Fitted } from "../methods/method.ts";
import type { Prepared } from "../methods/plan.ts";
import { DEFAULT_METHOD } from "../methods/request.ts";
import { diagnosticsOf } from "../model/diagnostics.ts";
import type { FitResult } from "../model/result.ts";
import { formatOf } from "../model/saved.ts";
import type { Ending } from "../solver/iterate.ts";
import { forEach, type Work } from "../work.ts";

const ENDINGS: Record<Ending, Warning[]> = {
  converged: [],
  step_limit: [{
    code: "not_converged",
    message: "The fit did not converge, so this is its best point: raise maxSteps or tolerance",
  }],
  not_finite: [{
    code: "not_converged",
    message:
      "The fit stopped being finite, so this is its last good point: set scale, or a larger ridge",
  }],
};

const NO_SKILL: Warning = {
  code: "no_better_than_mean",
  message:
    "On held-out rows the model predicts no better than the target's mean, so do not read meaning into its coefficients",
};

/** The value as JSON would carry it: no undefined, no −0, and nothing that is not finite. */
function asJson(value: unknown, field: string): unknown {
  if (typeof value === "number") {
    if (Number.isFinite(value)) return value + 0;
    throw new RangeError(`The result's ${field} is not finite`);
  }
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) {
    return isClean(value) ? value : value.map((item) => asJson(item, field));
  }
  if (ArrayBuffer.isView(value)) throw new TypeError(`The result's ${field} holds a typed array`);
  const copy: Record<string, unknown> = { ...value };
  for (const key in copy) {
    if (copy[key] === undefined) delete copy[key];
    else copy[key] = asJson(copy[key], field);
  }
  return copy;
}

/** Whether JSON carries all the items as they are. */
function isClean(items: unknown[]): boolean {
  for (let i = 0; i < items.length; i++) {
    const item = items[i];
    if (
      typeof item === "number" ? item - item !== 0 || Object.is(item, -0) : typeof item !== "string"
    ) {
      return false;
    }
  }
  return true;
}

/** Adds to a method's output what every result has. */
export function* assemble(
  fit: Prepared & { named?: boolean },
  { method = fit.method.name, options, warnings, ending, objective, ...fields }: Fitted,
  steps: number,
): Work<FitResult> {
  const { data, choice } = fit, { start: _start, grid: _grid, ...given } = fit.options;
  // Moments may be those of transformed rows, which new rows must then be too.
  const transform = data.covariance?.transform;
  const advice: Warning[] = fit.named === false && method === DEFAULT_METHOD
    ? yield* adviceOn(data, method)
    : [];
  if (fields.coefficients?.some(Boolean) && fields.heldOut && fields.heldOut.explained <= 0) {
    advice.push(NO_SKILL);
  }
  const whole: FitResult = {
    format: 1,
    method,
    // `start` and `grid` are left out, so that these options can be passed to another fit.
    options: { method, ...given, ...options, ...transform && { transform } },
    variables: data.names,
    warnings: [...data.warnings, ...warnings, ...ENDINGS[ending], ...advice],
    converged: ending === "converged",
    steps,
    objective,
    choice,
    ...fields,
    coding: data.coding,
    categories: data.categories,
    classes: data.classes,
    fill: data.fill,
    labels: data.labels.length
      ? data.labels.map(({ name, values }) => ({ name, values }))
      : undefined,
    droppedRows: data.droppedRows.length ? data.droppedRows : undefined,
  };
  whole.format = formatOf(whole);
  whole.diagnostics = yield* diagnosticsOf(whole, data.columns);
  const result: Record<string, unknown> = {};
  for (const [field, value] of Object.entries(whole)) {
    if (Array.isArray(value)) {
      const items: unknown[] = result[field] = [];
      yield* forEach(value.length, 20, (i) => items.push(asJson(value[i], field)));
    } else if (value !== undefined) result[field] = asJson(value, field);
  }
  return result as unknown as FitResult;
}
