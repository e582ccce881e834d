import type { Method } from "../method.ts";
import { pca, thresholdPca } from "./pca.ts";

export const methods: Method[] = [thresholdPca, pca];
