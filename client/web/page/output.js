// The page's sound card. Both signals are played all the time, and two gains choose between them, so the switch is
// heard at once however much sound is queued.

/** @typedef {{blockSamples: number, leadBlocks: number, mostBlocks: number}} Pace */

/** A fade this short is heard as instant, and not as a click. */
const FADE_TIME_CONSTANT = 0.005;

// How much sound is queued, in seconds. Scheduled buffers need more, since they wait for the page's thread. Each
// underrun adds two blocks, up to the longest lead.
const PACES = { worklet: { block: 0.02, lead: 0.16 }, buffers: { block: 0.04, lead: 0.28 } };
const LONGEST_LEAD = 1;

/** A buffer that should start sooner than this from now may miss its time. */
const SCHEDULING_MARGIN = 0.01;

/** The stream's own rate spares it a conversion, but not every browser will have it. */
function makeContext() {
  try {
    return new AudioContext({ sampleRate: 48000, latencyHint: 0.04 });
  } catch {
    return new AudioContext();
  }
}

export class Output {
  context = makeContext();

  /** @type {"worklet" | "buffers" | null} Null until it has started. */
  kind = null;
  underruns = 0;

  /** All that is heard passes through this. */
  master = new GainNode(this.context);

  #splitter = new ChannelSplitterNode(this.context, { numberOfOutputs: 4 });
  #repaired = this.#addSignal(0, 1);
  #stock = this.#addSignal(2, 0);
  #anchor = { sample: 0, time: 0 }; // A sample, and when it is played.

  /** @param {MessagePort} worker Takes the number of samples that is wanted, and answers with a block. */
  async start(worker) {
    this.master.connect(this.context.destination);
    try {
      await this.context.audioWorklet.addModule(new URL("worklet.js", import.meta.url));
    } catch {
      this.#scheduleBuffers(worker); // A page on plain HTTP has no worklets.
      return;
    }
    this.#startWorklet(worker);
  }

  /** When a sample of the worker's is played, on the context's clock. */
  timeOf(/** @type {number} */ sample) {
    return this.#anchor.time + (sample - this.#anchor.sample) / this.context.sampleRate;
  }

  /** The time of the sound that is leaving the speaker. */
  get now() {
    return this.context.currentTime - (this.context.outputLatency || 0);
  }

  /** @param {boolean} stock */
  setStock(stock) {
    this.#fade(this.#repaired, stock ? 0 : 1);
    this.#fade(this.#stock, stock ? 1 : 0);
  }

  /** @param {number} gain */
  setGain(gain) {
    this.#fade(this.master, gain);
  }

  /**
   * Two such fades in opposite ways always add up to 1, so sound that both signals share is not touched.
   * @param {GainNode} node
   * @param {number} gain
   */
  #fade(node, gain) {
    node.gain.setTargetAtTime(gain, this.context.currentTime, FADE_TIME_CONSTANT);
  }

  /**
   * @param {number} firstChannel
   * @param {number} gain
   */
  #addSignal(firstChannel, gain) {
    const stereo = new ChannelMergerNode(this.context, { numberOfInputs: 2 });
    this.#splitter.connect(stereo, firstChannel, 0);
    this.#splitter.connect(stereo, firstChannel + 1, 1);
    const node = new GainNode(this.context, { gain });
    stereo.connect(node).connect(this.master);
    return node;
  }

  /**
   * @param {"worklet" | "buffers"} kind
   * @returns {Pace}
   */
  #choose(kind) {
    this.kind = kind;
    const { block, lead } = PACES[kind];
    return {
      blockSamples: Math.round(block * this.context.sampleRate),
      leadBlocks: Math.round(lead / block),
      mostBlocks: Math.round(LONGEST_LEAD / block),
    };
  }

  /** @param {MessagePort} worker */
  #startWorklet(worker) {
    const options = { numberOfInputs: 0, outputChannelCount: [4], processorOptions: this.#choose("worklet") };
    const node = new AudioWorkletNode(this.context, "ghostnote-blocks", options);
    node.port.onmessage = ({ data }) => (data.underrun ? this.underruns++ : (this.#anchor = data));
    node.port.postMessage(null, [worker]);
    node.connect(this.#splitter);
  }

  /**
   * Each buffer's end asks for another. Those events, unlike timers, keep coming while the tab is hidden.
   * @param {MessagePort} worker
   */
  #scheduleBuffers(worker) {
    const pace = this.#choose("buffers");
    const ask = () => worker.postMessage(pace.blockSamples);
    const rate = this.context.sampleRate;
    const runDry = () => {
      this.underruns++;
      for (let more = 0; more < 2 && pace.leadBlocks < pace.mostBlocks; more++, pace.leadBlocks++) ask();
    };
    let sample = 0;
    let wasSounding = false; // A break in silence, as while the stream starts, is no underrun.
    worker.onmessage = ({ data }) => {
      if (sample === 0 || this.timeOf(sample) < this.context.currentTime + SCHEDULING_MARGIN) {
        const time = this.context.currentTime + PACES.buffers.block + SCHEDULING_MARGIN;
        this.#anchor = { sample, time: Math.ceil(time * rate) / rate }; // On a sample, or the joins would be heard.
        if (wasSounding) runDry();
      }
      wasSounding = data[pace.blockSamples - 1] !== 0;
      this.#schedule(data, this.timeOf(sample)).onended = ask;
      sample += pace.blockSamples;
    };
    for (let i = 0; i < pace.leadBlocks; i++) ask();
  }

  /**
   * @param {Float32Array} block
   * @param {number} time
   */
  #schedule(block, time) {
    const length = block.length / 4;
    const buffer = new AudioBuffer({ numberOfChannels: 4, length, sampleRate: this.context.sampleRate });
    for (let channel = 0; channel < 4; channel++) {
      buffer.getChannelData(channel).set(block.subarray(channel * length, (channel + 1) * length));
    }
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(this.#splitter);
    source.start(time);
    return source;
  }
}
