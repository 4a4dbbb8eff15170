// Runs the client away from the page's thread. It owns the WebSocket, takes WebRTC's packets from an encoded transform,
// and makes each block of sound that the output asks for.

import { Client } from "./module.js";

/**
 * @typedef {{path: string, socket: string, askAgain: boolean, start: number, rate: number, serial: number}} Stream
 */

/**
 * What the page asks. A `link` numbers a WebSocket, and the WebRTC session that belongs to it. The latest `serial`
 * comes back in each status, so that the page can pass over those from before its command.
 * @typedef {{type: "start", module: WebAssembly.Module, output: MessagePort} | {type: "open", stream: Stream} |
 *   {type: "pause", paused: boolean, serial: number} | {type: "seek", seconds: number, serial: number} |
 *   {type: "network", model: string} | {type: "frames", wanted: boolean} | {type: "online"} |
 *   {type: "offer", link: number, sdp: string}} Command
 */

/** @typedef {Omit<import("./player.js").Frame, "time"> & {sample: number}} PlacedFrame By the output's count. */

/**
 * What the page is told.
 * @typedef {{type: "status", serial: number, status: Partial<import("./player.js").Status>} |
 *   {type: "frames", frames: PlacedFrame[]} | {type: "connected", link: number} | {type: "disconnected"} |
 *   {type: "answer", link: number, sdp: string}} Report
 */

/** The first byte of each WebSocket message. */
const Kind = { rtsp: 0, datagram: 1, sdp: 2, webrtcWorks: 3 };

const STATUS_INTERVAL_MS = 250;

/** A timer cannot wait for ever. */
const LONGEST_WAIT_MS = 60000;

/** @type {WebAssembly.Module} */
let module;
/** @type {Client | null} Null before the first stream, and after an error. */
let client = null;
/** @type {Stream} */
let stream;
let network = "none";
let timer = 0;

/** @param {Report} report */
const tell = (report) => postMessage(report);

// The connection

/** @type {WebSocket | null} */
let socket = null;
let link = 0;
let webrtcWorks = false;
/** @type {"webrtc" | "websocket" | null} */
let transport = null;

/**
 * @param {number} kind
 * @param {Uint8Array} body
 */
function send(kind, body) {
  if (socket?.readyState !== WebSocket.OPEN) return;
  const message = new Uint8Array(1 + body.length);
  message[0] = kind;
  message.set(body, 1);
  socket.send(message);
}

function disconnect() {
  if (socket) {
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    tell({ type: "disconnected" });
  }
  socket = null;
  link++;
  webrtcWorks = false;
  transport = null;
}

function connect() {
  disconnect();
  let cause = "cannot connect to the server";
  socket = new WebSocket(stream.socket);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => {
    cause = "the server closed the connection";
    tell({ type: "connected", link });
    act((client, now) => client.connected(now));
  };
  socket.onmessage = ({ data }) => receive(new Uint8Array(data));
  socket.onclose = () => {
    disconnect();
    act((client, now) => client.disconnected(cause, now));
  };
}

/** @param {Uint8Array} message */
function receive(message) {
  const body = message.subarray(1);
  if (message[0] === Kind.rtsp) {
    act((client, now) => client.receiveBytes(body, now));
  } else if (message[0] === Kind.datagram) {
    transport = "websocket";
    act((client, now) => client.receiveDatagram(body, now));
  } else if (message[0] === Kind.sdp) {
    tell({ type: "answer", link, sdp: new TextDecoder().decode(body) });
  }
}

/**
 * Each frame is one of the session's datagrams, or a beacon of one byte. None goes on to the browser's decoder.
 * @param {{readable: ReadableStream<RTCEncodedAudioFrame>, options: {link: number}}} transformer
 */
async function readWebRtc({ readable, options }) {
  const reader = readable.getReader();
  for (let next = await reader.read(); !next.done && options.link === link; next = await reader.read()) {
    if (!webrtcWorks) send(Kind.webrtcWorks, new Uint8Array());
    webrtcWorks = true;
    transport = "webrtc";
    const datagram = new Uint8Array(next.value.data);
    if (datagram.length > 1) act((client, now) => client.receiveDatagram(datagram, now));
  }
}

/** @type {import("./module.js").Host["doTask"]} */
function doTask(kind, bytes) {
  if (kind === "connect") connect();
  else if (kind === "disconnect") disconnect();
  else send(kind === "write" ? Kind.rtsp : Kind.datagram, bytes);
}

// The sound

let samplesMade = 0;
let framesWanted = true;
/** @type {PlacedFrame[]} */
let frames = [];
/** @type {import("./player.js").Counts} */
let counts = { received: 0, recovered: 0, sources: {} };

/**
 * @param {Float32Array} interleaved
 * @param {number} channels
 */
function mono(interleaved, channels) {
  const mixed = new Float32Array(interleaved.length / channels);
  for (let i = 0; i < mixed.length; i++) {
    mixed[i] = (interleaved[i * channels] + interleaved[(i + 1) * channels - 1]) / 2;
  }
  return mixed;
}

/** @type {import("./module.js").Host["takeFrame"]} */
function takeFrame({ source, received, offset, channels, repaired, stock }) {
  counts.received += Number(received);
  counts.recovered += Number(source === "packet" && !received);
  counts.sources[source] = (counts.sources[source] ?? 0) + 1;
  if (framesWanted && repaired.length > 0) {
    const sample = samplesMade + offset;
    frames.push({ sample, received, source, repaired: mono(repaired, channels), stock: mono(stock, channels) });
  }
}

/**
 * @param {MessagePort} output
 * @param {number} samples
 */
function makeBlock(output, samples) {
  /** @type {Float32Array} */
  let block = new Float32Array(0);
  act((client, now) => (block = client.render(samples, now)));
  if (block.length === 0) block = new Float32Array(4 * samples);
  output.postMessage(block, [block.buffer]);
  samplesMade += samples;
  if (frames.length > 0) tell({ type: "frames", frames });
  frames = [];
}

// Driving the client

let serial = 0;
let failure = ""; // What the client has thrown.
let lastStatus = { at: -Infinity, state: "" };

/** @param {number} latest */
function restartStatus(latest) {
  serial = latest;
  lastStatus.state = "";
  if (failure) tell({ type: "status", serial, status: { state: "failed", failure } });
}

/**
 * @param {Client} client
 * @param {number} now
 */
function reportStatus(client, now) {
  const status = client.status();
  if (status.state !== lastStatus.state || now >= lastStatus.at + STATUS_INTERVAL_MS) {
    lastStatus = { at: now, state: status.state };
    tell({ type: "status", serial, status: { ...status, transport, counts } });
  }
}

/**
 * Does something with the client, and then all that follows from it.
 * @param {(client: Client, now: number) => unknown} action
 */
function act(action) {
  if (!client) return;
  clearTimeout(timer);
  try {
    const now = performance.now();
    action(client, now);
    const wait = client.advance(now) - now;
    timer = setTimeout(() => act(() => {}), Math.min(Math.max(Math.ceil(wait), 0), LONGEST_WAIT_MS));
    reportStatus(client, now);
  } catch (error) {
    fail(error);
  }
}

/** @param {unknown} error */
function fail(error) {
  client = null;
  disconnect();
  failure = error instanceof Error ? error.message : String(error);
  restartStatus(serial);
}

/** @type {(client: Client, now: number) => void} */
const setLoss = (client, now) => client.setLoss(network, Math.floor(Math.random() * 2 ** 31), now);

/** @param {Stream} wanted */
function open(wanted) {
  disconnect();
  stream = wanted;
  counts = { received: 0, recovered: 0, sources: {} };
  failure = "";
  restartStatus(stream.serial);
  try {
    client ??= new Client(module, { doTask, takeFrame });
  } catch (error) {
    fail(error);
  }
  act((client, now) => {
    client.open(stream, now);
    setLoss(client, now);
  });
}

/** @param {MessageEvent<Command>} event */
function obey({ data: command }) {
  switch (command.type) {
    case "start":
      module = command.module;
      command.output.onmessage = ({ data }) => makeBlock(command.output, data);
      break;
    case "open":
      open(command.stream);
      break;
    case "pause":
      restartStatus(command.serial);
      act((client) => client.setPaused(command.paused));
      break;
    case "seek":
      restartStatus(command.serial);
      act((client) => client.seek(command.seconds));
      break;
    case "network":
      network = command.model;
      act(setLoss);
      break;
    case "frames":
      framesWanted = command.wanted;
      break;
    case "offer":
      if (command.link === link) send(Kind.sdp, new TextEncoder().encode(command.sdp));
      break;
    case "online":
      act((client, now) => client.networkChanged(now));
      break;
  }
}

addEventListener("message", obey);
addEventListener("rtctransform", (event) => {
  // The stream breaks when its connection is closed, and the client finds that out for itself.
  readWebRtc(/** @type {Event & {transformer: Parameters<readWebRtc>[0]}} */ (event).transformer).catch(() => {});
});
