// Usage: node replay.mjs MODULE.js MODULE.wasm TRANSCRIPT OUTPUT
// Makes the calls of a VirtualPage's transcript of the WebAssembly module, through the page's own wrapper. Writes the
// repaired frames as 32-bit floats, and prints the processor's time in seconds, compilation included.
import { readFileSync, writeFileSync } from "node:fs";
import { argv, cpuUsage } from "node:process";
import { Buffer } from "node:buffer";

const [wrapper, wasm, transcript] = argv.slice(2, 5).map((file) => readFileSync(file));
// Node would take a file that ends in .js for a script.
const { Client } = await import(`data:text/javascript;base64,${wrapper.toString("base64")}`);
const calls = transcript
  .toString()
  .trim()
  .split("\n")
  .map((line) => line.split(" "))
  .map(([name, now, ...words]) => [name, Number(now), /^receive/.test(name) ? Buffer.from(words[0], "hex") : words]);

const frames = [];
const before = cpuUsage();
const host = { doTask() {}, takeFrame: (frame) => frames.push(frame.repaired.slice()) };
const client = new Client(new WebAssembly.Module(wasm), host);
for (const [name, now, argument] of calls) {
  if (name === "open") {
    const [askAgain, rate, loss, seed] = argument;
    client.open({ path: "song", askAgain: askAgain === "1", start: 0, rate: Number(rate) }, now);
    client.setLoss(loss, Number(seed), now);
  } else if (name === "render") {
    client.render(Number(argument[0]), now);
  } else if (name.startsWith("receive")) {
    client[name](argument, now);
  } else {
    client[name](now);
  }
}
const { user, system } = cpuUsage(before);
writeFileSync(argv[5], Buffer.concat(frames.map((frame) => Buffer.from(frame.buffer))));
console.log((user + system) / 1e6);
