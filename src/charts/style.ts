/** The charts' colours. Figures name them as variables, so one SVG suits light and dark. */

export const POSITIVE = "var(--chart-positive)", NEGATIVE = "var(--chart-negative)";
export const MUTED = "var(--chart-muted)", PAPER = "var(--chart-paper)";

export const signColour = (value: number): string => value < 0 ? NEGATIVE : POSITIVE;

const LIGHT = {
  kinds: "#2563c9 #d9622b #1a936f #a445b8 #c49a06 #18a5c9 #d6336c #7a5230 #6b9e1e #40476b",
  steps: "#e3b205 #5bb853 #1e978b #34629c #4b1c71",
  rest: "--chart-positive: #2563c9; --chart-negative: #d9622b; --chart-muted: #8b93a3; " +
    "--chart-paper: #fff;",
};

const DARK = {
  kinds: "#74a7f7 #f09460 #4fd1a5 #d08ce3 #edd15f #5fd8f2 #ff7aa5 #bf9a78 #a8d65c #c5c9e8",
  steps: "#fde74c #86d96b #35b8ab #5a8fdb #a06fdb",
  rest: "--chart-positive: #5b93ec; --chart-negative: #e07b43; --chart-muted: #7d889c; " +
    "--chart-paper: #181d27;",
};

const variables = (name: string, colours: string): string[] =>
  colours.split(" ").map((_, i) => `var(--chart-${name}-${i})`);

/** Colours for things of different kinds, and for steps from low to high. */
export const KINDS = variables("kind", LIGHT.kinds), STEPS = variables("step", LIGHT.steps);

function declarations({ kinds, steps, rest }: typeof LIGHT): string {
  const list = (name: string, colours: string): string =>
    colours.split(" ").map((colour, i) => `--chart-${name}-${i}: ${colour};`).join(" ");
  return `${list("kind", kinds)} ${list("step", steps)} ${rest}`;
}

/** Markup with the light colours written out in its attributes. */
export function inLightColours(svg: string): string {
  const colours = new Map(
    [...declarations(LIGHT).matchAll(/(--[\w-]+): (#\w+)/g)].map((
      [, name, colour],
    ) => [name, colour]),
  );
  // Users' text has its quotes escaped, so this finds only attributes.
  return svg.replace(/="var\((--[\w-]+)\)"/g, (_, name) => `="${colours.get(name)}"`)
    .replaceAll('="currentColor"', '="#1a2130"');
}

/** What a page that shows the figures must include. Their text takes the colour around them. */
export const CHART_CSS: string = `
.sparsefit-chart { display: block; max-width: 100%; height: auto; ${declarations(LIGHT)} }
@media screen and (prefers-color-scheme: dark) {
  .sparsefit-chart { ${declarations(DARK)} }
}
`;
