// Text from the server only ever goes into textContent, so no title can become markup.

const REFRESH_MS = 500;
const TRACKS_REFRESH_MS = 10000;
const SHOWN_TRACKS = 200;
const SECONDS_BEHIND = 4;
const TRANSPORT_NAMES = { udp: "UDP", tcp: "TCP", websocket: "WebSocket", webrtc: "WebRTC", http: "HTTP" };

const byId = (id) => document.getElementById(id);
const token = /[?&](token=[^&]*)/.exec(location.search)?.[1];

const state = {
  status: { playing: [], listeners: [] },
  catalogue: { tracks: [] },
  catalogueAt: -Infinity,
  chosen: null, // The stream that the operator picked, if any.
  timeline: null,
  timelineAt: 0,
  moving: false,
  lossChanges: Promise.resolve(),
};

async function ask(path, parameters = [], options = {}) {
  const query = [...parameters, token].filter(Boolean).join("&");
  const response = await fetch(query ? `${path}?${query}` : path, { signal: AbortSignal.timeout(5000), ...options });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

const askJson = async (path, parameters) => (await ask(path, parameters)).json();

/** Leaves text alone that is right already, so that it can be selected. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const figure = (value, unit) => (value === undefined ? "–" : `${value.toFixed(1)}${unit}`);

/** Gives a list one row from a template for each item. Rows are reused, so that focus stays where it is. */
function fillList(list, template, items, fillRow) {
  while (list.children.length > items.length) list.lastElementChild.remove();
  while (list.children.length < items.length) list.append(byId(template).content.firstElementChild.cloneNode(true));
  items.forEach((item, index) => {
    const row = list.children[index];
    fillRow(row, item, (field, text) => setText(row.querySelector(`[data-field="${field}"]`), text));
  });
}

// Listeners

function methodMark(method, text, share) {
  const mark = document.createElement("span");
  mark.dataset.method = method;
  mark.textContent = text;
  mark.style.flexGrow = share;
  return mark;
}

function showListener(row, listener, set) {
  set("address", listener.address);
  set("stream", `${listener.title} · ${TRANSPORT_NAMES[listener.transport]}${listener.playing ? "" : " · paused"}`);
  set("loss", figure(listener.loss === undefined ? undefined : 100 * listener.loss, "%"));
  set("jitter", figure(listener.jitter_ms, " ms"));
  set("round-trip", figure(listener.round_trip_ms, " ms"));
  const used = Object.entries(listener.frames ?? {}).filter(([, frames]) => frames > 0);
  const legend = used.map(([method, frames]) => methodMark(method, `${method} ${frames.toLocaleString("en")}`, 0));
  row.querySelector(".bar").replaceChildren(...used.map(([method, frames]) => methodMark(method, "", frames)));
  const instead = listener.transport === "http" ? "Plain HTTP loses nothing." : "This player reports no repairs.";
  row.querySelector(".legend").replaceChildren(...(listener.frames ? legend : [instead]));
}

function showListeners({ listeners, listener_count: total }, url) {
  fillList(byId("listeners"), "listener", listeners, showListener);
  setText(byId("listener-count"), total.toLocaleString("en"));
  const partly = total > listeners.length ? `These are the ${listeners.length} that lose the most.` : "";
  setText(byId("listeners-note"), total === 0 ? `Press Listen above, or run: ghostnote-client '${url}'` : partly);
}

// The address for other machines

/** It is dark on light in either colour scheme, since not every scanner reads the reverse. */
function drawQrCode(rows) {
  const MODULE_PIXELS = 8;
  const canvas = byId("qr-code");
  canvas.hidden = rows.length === 0;
  canvas.width = canvas.height = rows.length * MODULE_PIXELS;
  const pen = canvas.getContext("2d");
  pen.scale(MODULE_PIXELS, MODULE_PIXELS);
  rows.forEach((row, y) => {
    [...row].forEach((module, x) => {
      pen.fillStyle = module === "1" ? "#000" : "#fff";
      pen.fillRect(x, y, 1, 1);
    });
  });
}

function showInvitation({ url, shown_url: shownUrl, obstacle, qr_code: rows }) {
  const how = `Scan the code, and tap Play.${url === shownUrl ? "" : " The code has the listeners' token in it."}`;
  byId("invitation").hidden = false;
  drawQrCode(rows);
  setText(byId("invitation-url"), shownUrl);
  setText(byId("invitation-note"), obstacle ? `${obstacle[0].toUpperCase()}${obstacle.slice(1)}.` : how);
}

// Tracks

function shownStream() {
  const known = [...state.status.playing, ...state.catalogue.tracks];
  return known.find((item) => item.stream === state.chosen) ?? known[0];
}

function showTracks() {
  const { tracks, playable, unreadable } = state.catalogue;
  const audience = new Map(state.status.playing.map((item) => [item.stream, item.listeners]));
  const wanted = byId("search").value.trim().toLowerCase();
  const found = tracks.filter((track) => track.title.toLowerCase().includes(wanted));
  found.sort((a, b) => audience.has(b.stream) - audience.has(a.stream));
  const shown = shownStream()?.stream;
  fillList(byId("tracks"), "track", found.slice(0, SHOWN_TRACKS), (row, track, set) => {
    const listeners = audience.has(track.stream) && count(audience.get(track.stream), "listener");
    set("title", track.title);
    set("detail", [listeners, track.seconds && clock(track.seconds)].filter(Boolean).join(" · "));
    row.firstElementChild.value = track.stream;
    row.firstElementChild.setAttribute("aria-pressed", track.stream === shown);
  });
  byId("collection").hidden = playable + unreadable < 2;
  setText(byId("track-count"), playable.toLocaleString("en"));
  const notes = [
    found.length === 0 && "No title has that in it.",
    found.length > SHOWN_TRACKS && `These are the first ${SHOWN_TRACKS}; search for the others.`,
    playable > tracks.length && `Only the first ${tracks.length.toLocaleString("en")} can be searched.`,
    unreadable > 0 && `${count(unreadable, "file")} could not be read; the server's log says why.`,
  ];
  setText(byId("tracks-note"), notes.filter(Boolean).join(" "));
}

// What is playing

function describeBeats(timeline) {
  if (!timeline) return "Reading the track…";
  if (timeline.plain) return "This stream is plain Opus, so its beats were not analysed.";
  if (timeline.beats.length === 0) return "No drum hits are known here.";
  return "Each mark is a drum hit that a client can redraw if it is lost. A row is one entry of the codebook.";
}

function describeTrouble(broadcast) {
  if (broadcast?.late) return "The music is not being encoded in time, and listeners hear a gap.";
  if (broadcast?.shedding) {
    return "The machine is too busy for all of the analysis. The music goes on, but losses are repaired less well.";
  }
  return broadcast?.input === false ? "The live source is giving no sound." : "";
}

async function showStream(stream, url) {
  const parameters = [`stream=${stream.stream}`, `frame=${stream.frame ?? 0}`];
  const askedAt = performance.now();
  const answer = await askJson("timeline.json", parameters).catch(() => ({}));
  const timeline = answer.beats ? answer : null;
  state.moving = Boolean(timeline?.live || stream.playing);
  // Small corrections are left out, or the marks would tremble.
  if (timeline && state.timeline && state.moving && Math.abs(playhead(askedAt) - timeline.now) < 0.25) {
    timeline.now = playhead(askedAt);
  }
  Object.assign(state, { timeline, timelineAt: askedAt });
  const onAir = state.status.broadcast?.input ? "Live" : stream.stream === "live" ? "Standing by" : "On the radio";
  const mode = timeline?.live ? onAir : stream.playing ? "Playing" : stream.listeners ? "Paused" : "Ready";
  setText(byId("mode"), stream.listeners ? `${mode} · ${count(stream.listeners, "listener")}` : mode);
  setText(byId("title"), timeline?.title || stream.title);
  setText(byId("url"), url);
  byId("listen").href = stream.page + listenerQuery().replace("?", "&");
  setText(byId("beats"), describeBeats(timeline));
  byId("timeline").setAttribute("aria-label", `${count(timeline?.beats.length ?? 0, "beat")} on a timeline`);
  drawTimeline();
}

function playhead(time) {
  return state.timeline.now + (state.moving ? Math.max(0, time - state.timelineAt) / 1000 : 0);
}

function drawTimeline() {
  const canvas = byId("timeline");
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  if (!state.timeline) {
    byId("progress").value = 0;
    setText(byId("clock"), "");
    return;
  }
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const use = (name) => (pen.fillStyle = style.getPropertyValue(name));

  const { beats, start, seconds } = state.timeline;
  const now = playhead(performance.now());
  // Next to nothing is known of a live input's future, so its timeline is given to the past.
  const isLiveInput = typeof state.status.broadcast?.input === "boolean";
  const span = width < 600 || isLiveInput ? 10 : 20;
  const left = Math.max(0, now - (isLiveInput ? span - 1 : SECONDS_BEHIND));
  const x = (time) => 4 + ((time - left) / span) * (width - 8);
  const floor = height - 18;

  pen.font = "12px system-ui, sans-serif";
  for (let time = 2 * Math.max(0, Math.floor((left - start) / 2)); start + time < left + span; time += 2) {
    if (seconds > 0 && time > seconds) break;
    use("--line");
    pen.fillRect(x(start + time), 0, 1, floor);
    use("--faint");
    pen.fillText(clock(time), x(start + time), height - 3);
  }
  const rows = Math.max(16, ...beats.map((beat) => beat.entry + 1));
  for (const beat of beats) {
    const ringing = state.moving && beat.time <= now && now - beat.time < 0.15;
    const radius = Math.min(7, Math.max(2, 4 + beat.gain_db / 4)) * (ringing ? 1.6 : 1);
    use(beat.time > now || ringing ? "--accent" : "--faint");
    pen.beginPath();
    pen.arc(x(beat.time), 8 + (beat.entry / (rows - 1)) * (floor - 16), radius, 0, 2 * Math.PI);
    pen.fill();
  }
  use("--ink");
  pen.fillRect(x(now) - 1, 0, 2, floor);

  const position = seconds > 0 ? Math.min(now - start, seconds) : now - start;
  byId("progress").value = seconds > 0 ? position / seconds : 0;
  setText(byId("clock"), seconds > 0 ? `${clock(position)} / ${clock(seconds)}` : clock(position));
}

function animate() {
  if (state.moving) drawTimeline();
  requestAnimationFrame(animate);
}

// The loss control

function showLoss(model) {
  byId("control").hidden = model === null;
  if (model === null) return;
  setText(byId("model"), model);
  if (!byId("rate").matches(":active")) byId("rate").value = /^(?:random|burst):([\d.]+)/.exec(model)?.[1] ?? 0;
  for (const preset of byId("presets").children) preset.setAttribute("aria-pressed", preset.value === model);
}

/** Changes go one after another, so that the last one stands. */
function setLoss(model) {
  showLoss(model);
  state.lossChanges = state.lossChanges.then(() => ask("loss", [], { method: "POST", body: model })).catch(showFailure);
}

function showFailure(error) {
  setText(byId("state"), error.name === "Error" ? error.message : "The server does not answer");
  byId("state").className = "lost";
  state.moving = false;
}

async function refresh() {
  const changes = state.lossChanges;
  await changes;
  state.status = await askJson("status.json");
  if (changes === state.lossChanges) showLoss(state.status.loss);
  if (performance.now() > state.catalogueAt + TRACKS_REFRESH_MS) {
    state.catalogue = await askJson("tracks.json");
    state.catalogueAt = performance.now();
    showInvitation(state.catalogue.invitation);
  }
  const stream = shownStream();
  const url = stream ? stream.url + (listenerQuery() ? "?token=SECRET" : "") : "";
  showListeners(state.status, url);
  showTracks();
  setText(byId("alarm"), describeTrouble(state.status.broadcast));
  if (stream) await showStream(stream, url);
  setText(byId("state"), `Live · version ${state.status.program}`);
  byId("state").className = "";
}

async function keepRefreshing() {
  await refresh().catch(showFailure);
  setTimeout(keepRefreshing, REFRESH_MS);
}

/** What follows a stream's URL. It is never the admin token. */
function listenerQuery() {
  return state.catalogue.listener_query ?? (token ? `?${token}` : "");
}

/** The token is copied but never shown, since the page may be on a projector. This works without HTTPS. */
function copyUrl() {
  if (!shownStream()) return;
  const put = (event) => {
    event.clipboardData.setData("text/plain", shownStream().url + listenerQuery());
    event.preventDefault();
  };
  document.addEventListener("copy", put, { once: true });
  getSelection().selectAllChildren(byId("url"));
  document.execCommand("copy");
}

byId("copy").addEventListener("click", copyUrl);
byId("search").addEventListener("input", showTracks);
byId("rate").addEventListener("input", ({ target }) => setLoss(target.value === "0" ? "none" : `random:${target.value}`));
byId("presets").addEventListener("click", ({ target }) => target.value && setLoss(target.value));
byId("tracks").addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  state.chosen = button.value;
  showTracks();
  byId("title").parentElement.scrollIntoView({ block: "nearest" }); // Its URL is there.
});
keepRefreshing();
animate();
