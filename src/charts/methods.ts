/** What a paper's methods section needs: what was done, whom to cite, and how to repeat it. */
import { methodNamed } from "../methods/registry.ts";
import { commandOf, type Origin } from "../model/command.ts";
import { rankSentence, tuningSentence } from "../model/prose/evidence.ts";
import { targetOf } from "../model/prose/sentences.ts";
import { counted, listed, visible } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import { VERSION } from "../version.ts";

export interface Methods {
  paragraph: string;
  references: string[];
  /** The command that repeats the fit, in pieces that a line should not break, and what to know first. */
  command: string[];
  advice: string;
}

interface Work {
  /** The authors and the year, as a sentence cites them. */
  cited: string;
  reference: string;
}

const WORKS = {
  allen: {
    cited: "Allen, 2013",
    reference:
      "Allen, G. I. (2013). Sparse and functional principal components analysis. arXiv preprint.",
  },
  chun: {
    cited: "Chun and Keleş, 2010",
    reference:
      "Chun, H. and Keleş, S. (2010). Sparse partial least squares regression for simultaneous dimension reduction and variable selection. Journal of the Royal Statistical Society B 72(1), 3–25.",
  },
  guo: {
    cited: "Guo et al., 2010",
    reference:
      "Guo, J., James, G., Levina, E., Michailidis, G. and Zhu, J. (2010). Principal component analysis with sparse fused loadings. Journal of Computational and Graphical Statistics 19(4).",
  },
  jiang: {
    cited: "Jiang et al., 2023",
    reference:
      "Jiang, H., Qin, S. and Madrid Padilla, O. H. (2023). Feature grouping and sparse principal component analysis with truncated regularization. Stat 12(1).",
  },
  jolliffe: {
    cited: "Jolliffe, 2002",
    reference: "Jolliffe, I. T. (2002). Principal Component Analysis, second edition. Springer.",
  },
  kawano: {
    cited: "Kawano, 2021",
    reference:
      "Kawano, S. (2021). Sparse principal component regression via singular value decomposition approach. Advances in Data Analysis and Classification 15, 795–823.",
  },
  kawanoAndOthers: {
    cited: "Kawano et al., 2015",
    reference:
      "Kawano, S., Fujisawa, H., Takada, T. and Shiroishi, T. (2015). Sparse principal component regression with adaptive loading. Computational Statistics and Data Analysis 89, 192–203.",
  },
  qin: {
    cited: "Qin et al., 2021",
    reference:
      "Qin, S., Ding, H., Wu, Y. and Liu, F. (2021). High-dimensional sign-constrained feature selection and grouping. Annals of the Institute of Statistical Mathematics 73.",
  },
  wold: {
    cited: "Wold, 1975",
    reference:
      "Wold, H. (1975). Soft modeling by latent variables: the nonlinear iterative partial least squares approach. In Perspectives in Probability and Statistics.",
  },
  zhang: {
    cited: "Zhang and She, 2016",
    reference:
      "Zhang, Q. and She, Y. (2016). Sparse generalized principal component analysis for large-scale applications beyond Gaussianity. Statistics and Its Interface 9(4), 521–533.",
  },
  zou: {
    cited: "Zou et al., 2006",
    reference:
      "Zou, H., Hastie, T. and Tibshirani, R. (2006). Sparse principal component analysis. Journal of Computational and Graphical Statistics 15(2), 265–286.",
  },
} satisfies Record<string, Work>;

/** Each method's name in the literature, and its sources. */
export const CITATIONS: Record<string, [title: string, ...works: Work[]]> = {
  "fgspca": ["Feature-grouping and sparse principal component analysis", WORKS.jiang],
  "spca": ["Sparse principal component analysis", WORKS.zou],
  "fused-pca": ["Principal component analysis with sparse fused loadings", WORKS.guo],
  "threshold-pca": ["Principal component analysis with thresholded loadings", WORKS.jolliffe],
  "pca": ["Principal component analysis", WORKS.jolliffe],
  "nnfsg": ["Regression with feature selection and grouping", WORKS.qin],
  "spcrsvd": ["Sparse principal component regression", WORKS.kawano],
  "spcr": ["Sparse principal component regression", WORKS.kawanoAndOthers],
  "pcr": ["Principal component regression", WORKS.jolliffe],
  "pls": ["Partial least squares regression", WORKS.wold, WORKS.chun],
  "sgpca": ["Sparse generalised principal component analysis", WORKS.zhang],
  "sfpca": ["Sparse and functional principal component analysis", WORKS.allen],
};

/** What was done to the table before the fit. */
function preparation(
  { options, categories, droppedRows, fill, means, scales }: FitResult,
): string[] {
  const changes = [
    options.transform && `transformed by ${options.transform}`,
    options.center && means?.some(Boolean) && "centred",
    options.scale && scales && "scaled to unit variance",
  ].filter((change) => typeof change === "string");
  return [
    categories &&
    `${counted(categories.length, "text column")} became a 0/1 variable for each level.`,
    changes.length > 0 && `The variables were ${listed(changes)}.`,
    droppedRows && `Missing cells ruled out ${counted(droppedRows.length, "row")}.`,
    fill && "Any missing cell was filled with its column's mean.",
    typeof options.family === "string" && options.family !== "gaussian" &&
    `The family was ${options.family}.`,
  ].filter((sentence) => typeof sentence === "string");
}

export function methodsOf(result: FitResult, origin?: Origin): Methods {
  const { method, options, observations, variables, heldOut, stability, coefficients, choice } =
    result;
  const [title, ...works] = CITATIONS[method] ?? [method];
  const size = [
    ...observations ? [counted(observations, "row")] : [],
    ...options.identity ? [] : [counted(variables.length, "variable")],
  ].join(" of ");
  const paragraph = [
    `${title} (${works.map(({ cited }) => cited).join("; ") || method}) was fitted to ${size}${
      coefficients ? `, with ${targetOf(result)} as the target,` : ""
    } by the method ${method} of sparsefit ${VERSION}.`,
    ...choice
      ? [
        `The method and its options were chosen automatically${
          choice.compared?.[1] ? `, by the held-out error of ${choice.compared.length} models` : ""
        }.`,
      ]
      : [],
    ...preparation(result),
    ...rankSentence(result),
    ...tuningSentence(result).map((text) =>
      text.replace(/^Chosen/, "The tuned options were chosen")
    ),
    ...heldOut && options.folds
      ? [`The held-out error is from ${options.folds}-fold cross-validation.`]
      : [],
    ...stability
      ? [
        `Stability is from ${
          counted(stability.resamples, "refit")
        } on random halves of the rows, at the same penalties.`,
      ]
      : [],
  ].join(" ");
  const { parts, inFiles } = commandOf(
    { method, ...options },
    methodNamed(method).options.shape,
    origin,
  );
  const advice = [
    `This command repeats the fit${result.tuning ? ", with the tuned values written out" : ""}.`,
    ...origin
      ? []
      : ["Put the table's file in place of FILE, with any flags that it needs to be read."],
    ...inFiles.map((name) => `First save options.${name} of model.json as ${name}.json.`),
  ].join(" ");
  return {
    paragraph,
    references: works.map(({ reference }) => reference),
    command: parts.map(visible),
    advice,
  };
}
