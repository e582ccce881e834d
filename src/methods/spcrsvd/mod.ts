import type { Method } from "../method.ts";
import { pcr } from "./pcr.ts";
import { spcr, spcrsvd } from "./penalised.ts";
import { pls } from "./pls.ts";

export const methods: Method[] = [spcrsvd, spcr, pcr, pls];
