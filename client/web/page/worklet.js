// Plays the worker's blocks on the audio thread, and asks for another whenever it has played one. The page's thread has
// no part in that.

/** @typedef {import("./output.js").Pace} Pace */

/**
 * TypeScript has no declarations of a worklet's scope.
 * @type {{AudioWorkletProcessor: new () => {port: MessagePort}, currentTime: number,
 *   registerProcessor: (name: string, processor: unknown) => void}}
 */
const scope = /** @type {never} */ (globalThis);

class BlockPlayer extends scope.AudioWorkletProcessor {
  /** @type {Float32Array[]} */
  #blocks = [];
  /** @type {MessagePort | null} */
  #worker = null;
  #pace;
  #offset = 0; // Within the first block.
  #played = 0;
  #isFlowing = false;
  #wasSounding = false; // A break in silence, as while the stream starts, is no underrun.

  /** @param {{processorOptions: Pace}} options */
  constructor({ processorOptions }) {
    super();
    this.#pace = processorOptions;
    this.port.onmessage = ({ ports: [worker] }) => {
      this.#worker = worker;
      worker.onmessage = ({ data }) => this.#blocks.push(data);
      for (let i = 0; i < this.#pace.leadBlocks; i++) this.#ask();
    };
  }

  /**
   * @param {unknown} _inputs
   * @param {Float32Array[][]} outputs
   */
  process(_inputs, [channels]) {
    if (!this.#isFlowing && this.#blocks.length >= this.#pace.leadBlocks) {
      this.#isFlowing = true;
      this.port.postMessage({ sample: this.#played, time: scope.currentTime });
    }
    for (let done = 0; this.#isFlowing && done < channels[0].length; ) {
      if (this.#blocks.length === 0) this.#runDry();
      else done += this.#copy(channels, done);
    }
    return true;
  }

  /**
   * @param {Float32Array[]} channels
   * @param {number} from
   * @returns {number} How many samples it has filled.
   */
  #copy(channels, from) {
    const size = this.#pace.blockSamples;
    const count = Math.min(size - this.#offset, channels[0].length - from);
    for (let channel = 0; channel < channels.length; channel++) {
      const first = channel * size + this.#offset;
      for (let i = 0; i < count; i++) channels[channel][from + i] = this.#blocks[0][first + i];
    }
    this.#played += count;
    this.#offset = (this.#offset + count) % size;
    if (this.#offset === 0) {
      this.#wasSounding = this.#blocks.shift()?.[size - 1] !== 0;
      this.#ask();
    }
    return count;
  }

  /** It gathers a longer lead before it goes on, and so makes one gap and not a stutter. */
  #runDry() {
    this.#isFlowing = false;
    if (!this.#wasSounding) return;
    this.port.postMessage({ underrun: true });
    for (let more = 0; more < 2 && this.#pace.leadBlocks < this.#pace.mostBlocks; more++) {
      this.#pace.leadBlocks++;
      this.#ask();
    }
  }

  #ask() {
    this.#worker?.postMessage(this.#pace.blockSamples);
  }
}

scope.registerProcessor("ghostnote-blocks", BlockPlayer);
