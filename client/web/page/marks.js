// The marks for what filled a lost packet. Each has a shape of its own, so none depends on colour.

import { create } from "./dom.js";

/**
 * @typedef {object} Mark
 * @property {string} words
 * @property {string} colour
 * @property {string} outline An SVG path in a square of `MARK_SIZE`.
 */

export const MARK_SIZE = 10;

/** @satisfies {Record<string, Mark>} */
const MARKS = {
  recovered: { words: "got back", colour: "#6cbcf5", outline: "M0 5.5l1.5-1.5 2 2 5-5L10 2.5 3.5 9z" },
  beat: { words: "drum hit redrawn", colour: "#ff9552", outline: "M5 .5l5 9H0z" },
  passage: { words: "similar passage", colour: "#62e0a8", outline: "M5 .5a4.5 4.5 0 0 0 0 9 4.5 4.5 0 0 0 0-9z" },
  texture: { words: "texture", colour: "#eda0d0", outline: "M5 0l5 5-5 5-5-5z" },
  repeat: { words: "repeated", colour: "#f2d55c", outline: "M1 1h3v8H1zm5 0h3v8H6z" },
  stock: { words: "stock’s guess", colour: "#ff8a80", outline: "M2 .5 9.5 8 8 9.5.5 2zM9.5 2 2 9.5.5 8 8 .5z" },
  silence: { words: "silence", colour: "#c3c9d3", outline: "M0 4h10v2H0z" },
};

/** @type {Record<import("./player.js").Source, Mark>} */
const MARK_OF_SOURCE = {
  "packet": MARKS.recovered,
  "beat": MARKS.beat,
  "beat-pcm": MARKS.beat,
  "texture": MARKS.passage,
  "texture-model": MARKS.texture,
  "repeat": MARKS.repeat,
  "repeat-plain": MARKS.repeat,
  "predict": MARKS.repeat,
  "opus": MARKS.stock,
  "silence": MARKS.silence,
};

/**
 * @param {import("./player.js").Frame} frame
 * @param {boolean} stock Whether stock Opus is the side that is heard.
 * @returns {Mark | null} Null if the packet was not lost.
 */
export function markOf({ source, received }, stock) {
  if (source === "packet") return received ? null : MARKS.recovered;
  return stock ? MARKS.stock : MARK_OF_SOURCE[source];
}

/** @param {Mark} mark */
function icon({ colour, outline }) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("viewBox", `0 0 ${MARK_SIZE} ${MARK_SIZE}`);
  svg.setAttribute("aria-hidden", "true");
  const path = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
  path.setAttribute("d", outline);
  path.setAttribute("fill", colour);
  return svg;
}

export const legendItems = () => Object.values(MARKS).map((mark) => create("li", icon(mark), mark.words));
