/**
 * Principal components and regressions that people can read: few variables, equal weights in
 * groups, and smooth shapes.
 *
 * @module
 */
export { InputError, type Warning } from "./errors.ts";
export { type Control, fit, fitEvents } from "./fit.ts";
export type { FitOptions } from "./fit_options.ts";
export type { FitResult, Group, Peak } from "./model/result.ts";
export { predict, type Prediction, type PredictOptions, reconstruct } from "./predict.ts";
export type { Budget, FitEvent } from "./run/events.ts";
export type { Trace } from "./solver/iterate.ts";
export type { Candidate, Tuning } from "./tuning/search.ts";
export type { Cell, Data } from "./table/read/mod.ts";
