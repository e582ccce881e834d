/** The model's arithmetic, written out cell by cell without the product's kernels. */
import { poissonDraw } from "../../../bench/designs/sgpca.ts";
import { Random } from "../../../src/linalg/random.ts";
import { fit } from "../../../src/mod.ts";
import { assertClose } from "../../support/checks.ts";

export const sgpca = (data, options = {}) => fit(data, { method: "sgpca", ...options });
export const dot = (a, b) => a.reduce((total, x, i) => total + x * b[i], 0);
export const columnOf = (rows, c) => rows.map((row) => row[c]);
export const usedRows = ({ loadings }) => loadings.filter((row) => row.some((x) => x !== 0)).length;
export const usedEntries = ({ loadings }) => loadings.flat().filter((x) => x !== 0).length;

/** A table with two planted components, and a column for each family listed. */
export function planted(families, { n = 60, missing = 0, seed = 1 } = {}) {
  const random = Random.stream(seed, 3);
  const chance = (theta) => Number(random.uniform() < 1 / (1 + Math.exp(-theta)));
  const wait = () => -Math.log(random.uniform());
  const draw = {
    gaussian: (theta) => 5 + theta + random.normal(),
    bernoulli: (theta) => chance(1.5 * theta),
    binomial: (theta) => chance(theta) + chance(theta) + chance(theta) + chance(theta),
    multinomial: (theta) => ["low", "mid", "top"][chance(2 * theta) + chance(2 * theta)],
    poisson: (theta) => poissonDraw(Math.exp(0.5 + 0.7 * theta), random),
    "negative-binomial": (theta) =>
      poissonDraw(Math.exp(1 + 0.7 * theta) * (wait() + wait()) / 2, random),
    exponential: (theta) => wait() * Math.exp(0.5 * theta),
    gamma: (theta) => (wait() + wait() + wait()) * Math.exp(0.4 * theta) / 3,
  };
  const rows = Array.from({ length: n }, () => {
    const scores = [1.3 * random.normal(), random.normal()];
    return families.map((family, j) => {
      const x = draw[family]((j % 3 ? 1 : -1) * scores[j % 2]);
      return random.uniform() < missing ? null : x;
    });
  });
  const columns = families.map((_, j) => `x${j + 1}`);
  const family = Object.fromEntries(columns.map((name, j) => [name, families[j]]));
  const options = families.includes("binomial") ? { family, trials: 4 } : { family };
  return { data: { columns, rows }, options };
}

/** The objective, the fitted means and the residuals b′(θ) − x of a result on a table. */
export function audit({ columns, rows }, result, scores = result.scores) {
  const { family, trials, ridge, dispersion: phi } = result.options,
    { variables, loadings, intercepts } = result;
  const parts = variables.map((name) => name.split("="));
  let objective = 0;
  const means = [];
  const residuals = rows.map((row, i) => {
    const theta = loadings.map((weights, j) => intercepts[j] + dot(weights, scores[i]));
    means.push([]);
    return parts.map(([name, level], j) => {
      const kind = family[name] ?? family,
        cell = row[columns.indexOf(name)],
        lift = result.offset?.values[i] ?? 0;
      const t = theta[j] + (/poisson|negative/.test(kind) ? lift : 0);
      const m = kind === "binomial" ? trials : 1,
        own = theta.filter((_, l) => parts[l][0] === name);
      const mass = own.reduce((total, t) => total + Math.exp(t), 0);
      const [b, mean] = {
        gaussian: [t * t / 2, t],
        poisson: [Math.exp(t), Math.exp(t)],
        "negative-binomial": [(cell + 1 / phi) * Math.log1p(phi * Math.exp(t)), Math.exp(t)],
        gamma: [-Math.log(-t), -1 / t],
        exponential: [-Math.log(-t), -1 / t],
        multinomial: [Math.log(mass) / own.length, Math.exp(t) / mass],
      }[kind] ?? [m * Math.log1p(Math.exp(t)), m / (1 + Math.exp(-t))];
      means[i].push(mean * result.scales[j]);
      objective += ridge * (theta[j] - intercepts[j]) ** 2;
      if (cell === null) return 0;
      const x = level === undefined ? cell / result.scales[j] : Number(String(cell) === level);
      objective += b - x * t;
      return (mean - x) / (kind === "negative-binomial" ? 1 + phi * mean : 1);
    });
  });
  // The objective's gradient in Θ − 1αᵀ, ridge included.
  const slopes = residuals.map((row, i) =>
    row.map((r, j) => r + 2 * ridge * dot(loadings[j], scores[i]))
  );
  return { objective, means, residuals, slopes };
}

/** No intercept, free loading or allowed move of the scores has a slope. */
export function assertStationary(data, result, tolerance) {
  const { residuals, slopes } = audit(data, result), { loadings, scores } = result;
  const lengths = scores[0].map((_, c) => Math.hypot(...columnOf(scores, c)));
  const v = lengths.map((length, c) => columnOf(scores, c).map((x) => x / length));
  assertClose(v.map((a) => v.map((b) => dot(a, b))), v.map((a) => v.map((b) => Number(a === b))));
  loadings.forEach((row, j) => {
    assertClose(columnOf(residuals, j).reduce((a, b) => a + b), 0, tolerance, `intercept ${j}`);
    row.forEach((x, c) => x !== 0 && assertClose(dot(columnOf(slopes, j), v[c]), 0, tolerance));
  });
  const g = lengths.map((length, c) =>
    slopes.map((row) => length * dot(row, columnOf(loadings, c)))
  );
  g.forEach((slope, c) => {
    const along = v.map((other, l) => (dot(other, slope) + dot(v[c], g[l])) / 2);
    const left = slope.map((x, i) => x - dot(along, columnOf(v, i)));
    assertClose(Math.hypot(...left) / lengths[c], 0, tolerance, `scores ${c}`);
  });
}
