// Draws the sound that has been heard, one column for each frame, and marks the lost packets above it.
//
// It shares a thread with the scheduling of sound, so it does little. A column is computed once, into a small ring of
// pixels. A repaint copies that ring, and happens only while there are frames to show.

import { MARK_SIZE, markOf } from "./marks.js";
import { BANDS, Spectrum } from "./spectrum.js";

/** @typedef {import("./player.js").Frame} Frame */
/** @typedef {import("./marks.js").Mark} Mark */

/**
 * @typedef {object} Column
 * @property {boolean} stock Which side was heard.
 * @property {Mark | null} mark
 * @property {boolean} hasShape Its mark's shape is drawn, because there is room for it.
 * @property {boolean} hasWords So are the mark's words.
 */

const RING_COLUMNS = 512;
const REPAINT_MS = 30;
const FONT = "11px system-ui, sans-serif";

// These are in CSS pixels. From the top come the words, the shapes, the ticks, the picture and the side's name.
const COLUMN_WIDTH = 2;
const WORDS_BASELINE = 16;
const SHAPES_TOP = 21;
const TICKS_TOP = 34;
const PICTURE_TOP = 39;
const SIDE_HEIGHT = 17;

/**
 * Spreads colours evenly over the 256 levels, as RGBA.
 * @param {number[][]} stops
 */
function palette(...stops) {
  return Uint8ClampedArray.from({ length: 4 * 256 }, (_, i) => {
    const place = ((i >> 2) / 256) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(place)).map((stop) => stop[i % 4] ?? 255);
    return from + (to - from) * (place % 1);
  });
}

// The two palettes are about equally bright at each level, so that neither side looks fuller than it is.
const REPAIRED = {
  name: "Ghostnote",
  colour: "#0b6e75",
  palette: palette([11, 15, 20], [14, 48, 72], [12, 116, 130], [88, 204, 196], [244, 252, 222]),
};
const STOCK = {
  name: "Stock Opus",
  colour: "#575d69",
  palette: palette([11, 15, 20], [43, 46, 56], [101, 106, 119], [182, 186, 196], [248, 248, 250]),
};

/** @param {HTMLCanvasElement} canvas */
const penOf = (canvas) => /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

export class Spectrogram {
  /** Whether stock Opus is the side that is heard now. */
  stock = false;

  #pen;
  #now;
  #ring = penOf(Object.assign(document.createElement("canvas"), { width: RING_COLUMNS, height: BANDS }));
  #pixels = new ImageData(1, BANDS);
  #spectrum = new Spectrum();
  #reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
  /** @type {Frame[]} These are not heard yet. */
  #waiting = [];
  /** @type {Column[]} Column n is at n modulo `RING_COLUMNS`. */
  #columns = [];
  /** @type {Map<Mark, Path2D>} */
  #shapes = new Map();
  /** @type {Mark | null} The mark of the present run of lost packets, once that run has had its shape. */
  #shapedMark = null;
  #columnCount = 0;
  #nextShapeColumn = 0;
  #nextWordsColumn = 0;
  #width = 0;
  #height = 0;
  #request = 0;
  #paintedAt = 0;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {() => number} now Gives the time of the sound that is being heard, on the frames' clock.
   */
  constructor(canvas, now) {
    this.#pen = penOf(canvas);
    this.#now = now;
    new ResizeObserver(() => this.#resize()).observe(canvas);
    document.addEventListener("visibilitychange", () => this.stop());
  }

  /**
   * Takes frames, to draw when they are heard. They replace any that were due at the same time or later.
   * @param {Frame[]} frames
   */
  add(frames) {
    if (frames.length === 0 || document.hidden) return;
    const kept = this.#waiting.filter((frame) => frame.time < frames[0].time);
    this.#waiting = kept.concat(frames).slice(-RING_COLUMNS);
    this.#request ||= requestAnimationFrame(this.#animate);
  }

  /** Forgets the frames that have not been heard. The picture stays. */
  stop() {
    cancelAnimationFrame(this.#request);
    this.#request = 0;
    this.#waiting = [];
  }

  #animate = (/** @type {number} */ time) => {
    const now = this.#now();
    if (time - this.#paintedAt >= REPAINT_MS && this.#waiting[0].time <= now) {
      while (this.#waiting[0]?.time <= now) this.#addColumn(/** @type {Frame} */ (this.#waiting.shift()));
      this.#paintedAt = time;
      this.#paint();
    }
    this.#request = this.#waiting.length > 0 ? requestAnimationFrame(this.#animate) : 0;
  };

  #resize() {
    const { canvas } = this.#pen;
    const scale = Math.min(devicePixelRatio, 2);
    this.#width = canvas.clientWidth;
    this.#height = canvas.clientHeight;
    canvas.width = Math.round(this.#width * scale);
    canvas.height = Math.round(this.#height * scale);
    this.#pen.scale(scale, scale);
    this.#pen.font = FONT;
    this.#paint();
  }

  /** @param {Frame} frame */
  #addColumn(frame) {
    const levels = this.#spectrum.measure(this.stock ? frame.stock : frame.repaired);
    const colours = (this.stock ? STOCK : REPAIRED).palette;
    const { data } = this.#pixels;
    for (let i = 0; i < data.length; i++) data[i] = colours[4 * levels[BANDS - 1 - (i >> 2)] + (i % 4)];
    const slot = this.#columnCount % RING_COLUMNS;
    this.#ring.putImageData(this.#pixels, slot, 0);
    this.#columns[slot] = this.#label(markOf(frame, this.stock));
    this.#columnCount++;
  }

  /**
   * Decides once what the newest column shows of its mark, so that labels neither overlap nor flicker.
   * @param {Mark | null} mark
   * @returns {Column}
   */
  #label(mark) {
    const column = this.#columnCount;
    if (mark !== this.#shapedMark) this.#shapedMark = null;
    const hasShape = mark !== null && this.#shapedMark === null && column >= this.#nextShapeColumn;
    if (hasShape) this.#shapedMark = mark;
    const hasWords = hasShape && column >= this.#nextWordsColumn;
    if (hasShape) this.#nextShapeColumn = column + (MARK_SIZE + 1) / COLUMN_WIDTH;
    if (hasWords) this.#nextWordsColumn = column + (this.#pen.measureText(mark.words).width + 12) / COLUMN_WIDTH;
    return { stock: this.stock, mark, hasShape, hasWords };
  }

  /** @param {number} column */
  #at(column) {
    return this.#columns[column % RING_COLUMNS];
  }

  /** With reduced motion nothing scrolls: the picture fills from the left, and then starts afresh. */
  #paint() {
    const end = this.#columnCount;
    if (end === 0 || this.#width === 0) return;
    const shown = Math.min(Math.ceil(this.#width / COLUMN_WIDTH), RING_COLUMNS);
    const leftmost = this.#reducedMotion.matches ? end - 1 - ((end - 1) % shown) : end - shown;
    const first = Math.max(0, leftmost);
    this.#pen.clearRect(0, 0, this.#width, this.#height);
    this.#pen.save();
    this.#pen.translate((first - leftmost) * COLUMN_WIDTH, 0);
    this.#paintPicture(first, end);
    this.#paintSides(first, end);
    // A spectrum is centred on its frame's start, so the frame itself lies half a column to the right.
    for (let column = first; column < end; column++) {
      this.#paintMark(this.#at(column), (column - first + 0.5) * COLUMN_WIDTH);
    }
    this.#pen.restore();
  }

  /**
   * @param {number} first
   * @param {number} end
   */
  #paintPicture(first, end) {
    const height = this.#height - PICTURE_TOP - SIDE_HEIGHT;
    for (let column = first; column < end; ) {
      const slot = column % RING_COLUMNS;
      const length = Math.min(end - column, RING_COLUMNS - slot);
      const x = (column - first) * COLUMN_WIDTH;
      this.#pen.drawImage(this.#ring.canvas, slot, 0, length, BANDS, x, PICTURE_TOP, length * COLUMN_WIDTH, height);
      column += length;
    }
  }

  /**
   * Names the side that was heard, under each stretch of the picture.
   * @param {number} first
   * @param {number} end
   */
  #paintSides(first, end) {
    for (let start = first, column = first + 1; column <= end; column++) {
      if (column < end && this.#at(column).stock === this.#at(start).stock) continue;
      const { name, colour } = this.#at(start).stock ? STOCK : REPAIRED;
      const x = (start - first) * COLUMN_WIDTH;
      const width = (column - start) * COLUMN_WIDTH;
      this.#pen.fillStyle = colour;
      this.#pen.fillRect(x, this.#height - SIDE_HEIGHT, width, SIDE_HEIGHT);
      this.#pen.fillStyle = "#fff";
      if (width > 80) this.#pen.fillText(name, x + 10, this.#height - 5);
      start = column;
    }
  }

  /**
   * @param {Column} column
   * @param {number} x
   */
  #paintMark({ mark, hasShape, hasWords }, x) {
    if (!mark) return;
    const left = x - (MARK_SIZE - COLUMN_WIDTH) / 2;
    this.#pen.fillStyle = mark.colour;
    this.#pen.fillRect(x, TICKS_TOP, COLUMN_WIDTH, PICTURE_TOP - TICKS_TOP);
    if (hasWords) this.#pen.fillText(mark.words, left, WORDS_BASELINE);
    if (!hasShape) return;
    const shape = this.#shapes.get(mark) ?? new Path2D(mark.outline);
    this.#shapes.set(mark, shape);
    this.#pen.translate(left, SHAPES_TOP);
    this.#pen.fill(shape);
    this.#pen.translate(-left, -SHAPES_TOP);
  }
}
