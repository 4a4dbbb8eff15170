// Measures the loudness of a running signal in bands that are evenly spaced in pitch.

export const BANDS = 144;

const SIZE = 2048;
const SAMPLE_RATE = 48000;
const LOWEST_HZ = 70;
const HIGHEST_HZ = 16000;
const FLOOR_DB = -72;
const CEILING_DB = -12;

const COSINE = Float32Array.from({ length: SIZE }, (_, i) => Math.cos((2 * Math.PI * i) / SIZE));
const SINE = Float32Array.from({ length: SIZE }, (_, i) => Math.sin((2 * Math.PI * i) / SIZE));
/** A Hann window, scaled so that a sine at full scale reads 0 dB. */
const WINDOW = COSINE.map((cosine) => (2 * (1 - cosine)) / SIZE);
/** Where each band starts, in bins. */
const EDGES = Float32Array.from(
  { length: BANDS + 1 },
  (_, band) => (LOWEST_HZ * (HIGHEST_HZ / LOWEST_HZ) ** (band / BANDS) * SIZE) / SAMPLE_RATE,
);
const BIT_REVERSED = new Uint16Array(SIZE);
for (let i = 1; i < SIZE; i++) BIT_REVERSED[i] = (BIT_REVERSED[i >> 1] >> 1) | (i & 1 ? SIZE / 2 : 0);

/**
 * A radix-2 Fourier transform in place. Its input is in bit-reversed order.
 * @param {Float32Array} real
 * @param {Float32Array} imaginary
 */
function transform(real, imaginary) {
  for (let half = 1; half < SIZE; half *= 2) {
    const stride = SIZE / (2 * half);
    for (let start = 0; start < SIZE; start += 2 * half) {
      for (let a = start, b = start + half, turn = 0; a < start + half; a++, b++, turn += stride) {
        const x = real[b] * COSINE[turn] + imaginary[b] * SINE[turn];
        const y = imaginary[b] * COSINE[turn] - real[b] * SINE[turn];
        real[b] = real[a] - x;
        imaginary[b] = imaginary[a] - y;
        real[a] += x;
        imaginary[a] += y;
      }
    }
  }
}

export class Spectrum {
  #samples = new Float32Array(SIZE);
  #real = new Float32Array(SIZE);
  #imaginary = new Float32Array(SIZE);
  #levels = new Uint8ClampedArray(BANDS);

  /**
   * Takes the next frame, and measures the last 43 ms. The middle of those is about where the frame starts.
   * @param {Float32Array} frame
   * @returns {Uint8ClampedArray} A level from 0 to 255 for each band, lowest first. The next call overwrites it.
   */
  measure(frame) {
    this.#samples.copyWithin(0, frame.length).set(frame, SIZE - frame.length);
    for (let i = 0; i < SIZE; i++) this.#real[BIT_REVERSED[i]] = this.#samples[i] * WINDOW[i];
    transform(this.#real, this.#imaginary.fill(0));
    for (let band = 0; band < BANDS; band++) {
      const decibels = 10 * Math.log10(this.#powerBetween(EDGES[band], EDGES[band + 1]));
      this.#levels[band] = (255 * (decibels - FLOOR_DB)) / (CEILING_DB - FLOOR_DB);
    }
    return this.#levels;
  }

  /**
   * A bin that is partly inside the band counts in part.
   * @param {number} low
   * @param {number} high
   */
  #powerBetween(low, high) {
    let power = 0;
    for (let bin = Math.round(low); bin - 0.5 < high; bin++) {
      const share = Math.min(high, bin + 0.5) - Math.max(low, bin - 0.5);
      power += share * (this.#real[bin] ** 2 + this.#imaginary[bin] ** 2);
    }
    return power;
  }
}
