import type { Method } from "../method.ts";
import { fgspca } from "./fgspca.ts";
import { fusedPca } from "./fused.ts";
import { pca, thresholdPca } from "./pca.ts";
import { spca } from "./spca.ts";

export const methods: Method[] = [fgspca, spca, fusedPca, thresholdPca, pca];
