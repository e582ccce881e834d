import type { Example } from "./protocol.ts";

/** Two that choose their own method, and then some that show one off. */
export const examples: Example[] = [{
  title: "Wine chemistry",
  about: "Which of 13 measurements move together across 178 Italian wines?",
  file: "wine.csv",
  method: "auto",
  texts: {},
}, {
  title: "Handwritten digits",
  about: "Find the strokes, as groups of pixels, that tell 1,797 small images apart.",
  file: "digits.csv",
  method: "fgspca",
  texts: { components: "4", ignore: '["digit"]' },
}, {
  title: "Diabetes progression",
  about: "Predict the disease a year on for 442 patients, by the best of three methods.",
  file: "diabetes.csv",
  method: "auto",
  texts: { target: "progression" },
}, {
  title: "Diabetes risk scores",
  about: "Two sparse components that summarise the patients and predict the outcome.",
  file: "diabetes.csv",
  method: "spcrsvd",
  texts: { target: "progression", components: "2", scale: "true" },
}, {
  title: "Congressional votes",
  about: "Yes, no or absent: 435 members of the 1984 US House on 16 bills.",
  file: "housevotes84.csv",
  method: "sgpca",
  texts: { components: "2", family: "bernoulli" },
}, {
  title: "Gasoline spectra",
  about: "Smooth components along 401 near-infrared wavelengths of 60 samples.",
  file: "gasoline.csv",
  method: "sfpca",
  texts: { components: "3", ignore: '["octane"]' },
}];
