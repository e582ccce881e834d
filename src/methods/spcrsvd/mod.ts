import type { Method } from "../method.ts";
import { pcr } from "./pcr.ts";
import { spcr, spcrsvd } from "./penalised.ts";

export const methods: Method[] = [spcrsvd, spcr, pcr];
