import { defineMethod, type Method } from "../method.ts";
import { nnfsgOptions } from "./options.ts";
import { planRegression } from "./regression.ts";

export const methods: Method[] = [defineMethod({
  name: "nnfsg",
  summary: "Sign-constrained regression that selects variables and ties their coefficients",
  options: nnfsgOptions,
  plan: planRegression,
})];
