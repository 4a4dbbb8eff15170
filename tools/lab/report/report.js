"use strict";

const sampleRate = 48000;
const fadeSeconds = 0.004;
let context = null;

function save(name, type, text) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type }));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
}

function shuffled(items) {
    return items.map((item) => [Math.random(), item]).sort((a, b) => a[0] - b[0]).map(([, item]) => item);
}

function decode(audio) {
    const bytes = Uint8Array.from(atob(audio.getAttribute("src").split(",")[1]), (letter) => letter.charCodeAt(0));
    return context.decodeAudioData(bytes.buffer);
}

// Loops all the versions of a sound at once, with all but one muted, so that a switch keeps its place to the sample.
class VersionLooper {
    constructor(audios, seconds) {
        this.audios = audios;
        this.seconds = seconds;
        this.buffers = null;
        this.voices = [];
        this.chosen = 0;
        this.offset = 0;
        this.began = 0;
    }

    get playing() {
        return this.voices.length > 0;
    }

    get position() {
        return this.playing ? (this.offset + Math.max(context.currentTime - this.began, 0)) % this.seconds : this.offset;
    }

    async load() {
        context ??= new AudioContext({ sampleRate });
        context.resume();
        this.buffers ??= await Promise.all(this.audios.map(decode));
    }

    start() {
        this.stop();
        this.began = context.currentTime + 0.02;
        this.voices = this.buffers.map((buffer) => {
            const source = new AudioBufferSourceNode(context, { buffer, loop: true });
            const level = new GainNode(context, { gain: 0 });
            source.connect(level).connect(context.destination);
            source.start(this.began, this.offset);
            return { source, level };
        });
        this.choose(this.chosen);
    }

    stop() {
        this.offset = this.position;
        for (const { source, level } of this.voices.splice(0)) {
            level.gain.cancelScheduledValues(context.currentTime).setTargetAtTime(0, context.currentTime, fadeSeconds);
            source.stop(context.currentTime + 10 * fadeSeconds);
        }
    }

    choose(version) {
        this.chosen = version;
        this.voices.forEach(({ level }, index) =>
            level.gain.setTargetAtTime(index === version ? 1 : 0, Math.max(context.currentTime, this.began), fadeSeconds));
    }

    seek(seconds) {
        const wasPlaying = this.playing;
        this.stop();
        this.offset = seconds % this.seconds;
        if (wasPlaying) {
            this.start();
        }
    }
}

// The controls of one excerpt, with its versions both by name and by letter.
class Player {
    constructor(root) {
        this.root = root;
        this.playButton = root.querySelector(".play");
        this.place = root.querySelector(".place");
        this.versions = [...root.querySelectorAll(".version")];
        this.looper = new VersionLooper([...root.querySelectorAll("audio")], Number(this.place.max));
        this.versions.forEach((row, version) => this.wireVersion(row, version));
        this.addTrialRow("Original", 0);
        this.trials = shuffled([...this.versions.keys()]).map((version, index) => this.addTrial(version, index));
        this.playButton.addEventListener("click", () => (this.looper.playing ? this.pause() : this.play()));
        this.place.addEventListener("input", () => this.seek(this.place.valueAsNumber));
        for (const event of ["focusin", "pointerdown"]) {
            root.addEventListener(event, () => (current = this));
        }
        this.reset();
    }

    // The buttons that are on show, starting with the original's.
    get buttons() {
        return [...this.root.querySelectorAll(blind.checked ? ".trials .choose" : ".versions .choose")];
    }

    wireVersion(row, version) {
        const button = row.querySelector(".choose");
        const picture = row.querySelector(".picture");
        button.addEventListener("click", () => this.listen(button, version));
        picture.addEventListener("click", (event) => {
            const box = picture.getBoundingClientRect();
            this.seek((Math.max(event.clientX - box.left, 0) / box.width) * this.looper.seconds);
            this.listen(button, version);
        });
    }

    addTrialRow(name, version, ...rest) {
        const button = make("button", { className: "choose", type: "button" }, make("b", {}, name));
        button.addEventListener("click", () => this.listen(button, version));
        this.root.querySelector(".trials").append(make("div", { className: "trial" }, button, ...rest));
    }

    addTrial(version, index) {
        const trial = { letter: String.fromCharCode(65 + index), version, rating: "" };
        const slider = make("input", { type: "range", min: 0, max: 100, value: 50 });
        const output = make("output", {}, "not rated");
        slider.setAttribute("aria-label", `Rating of ${trial.letter}`);
        for (const event of ["input", "click"]) {
            slider.addEventListener(event, () => (output.textContent = trial.rating = slider.value));
        }
        this.addTrialRow(trial.letter, version, make("label", {}, slider, output));
        return trial;
    }

    // Goes back to the original, so that a change of mode does not give a letter away.
    reset() {
        this.buttons.slice(0, 9).forEach((button, index) => (button.dataset.key = index + 1));
        this.choose(this.buttons[0], 0);
    }

    choose(pressed, version) {
        this.buttons.forEach((button) => button.setAttribute("aria-pressed", button === pressed));
        this.looper.choose(version);
    }

    listen(button, version) {
        this.choose(button, version);
        if (!this.looper.playing) {
            this.play();
        }
    }

    async play() {
        try {
            await this.looper.load();
        } catch (error) {
            this.root.querySelector(".trouble").textContent = `This browser cannot play the sound: ${error.message}`;
            return;
        }
        players.forEach((player) => player.pause());
        this.looper.start();
        this.playButton.textContent = "Pause";
        this.follow();
    }

    pause() {
        this.looper.stop();
        this.playButton.textContent = "Play";
    }

    seek(seconds) {
        this.looper.seek(seconds);
        this.follow();
    }

    follow() {
        cancelAnimationFrame(this.frame);
        this.place.value = this.looper.position;
        this.root.style.setProperty("--place", `${(100 * this.looper.position) / this.looper.seconds}%`);
        if (this.looper.playing) {
            this.frame = requestAnimationFrame(() => this.follow());
        }
    }

    // The names come ready for a spreadsheet.
    ratings() {
        return this.trials.map(({ letter, version, rating }) =>
            [this.root.dataset.csv, letter, this.versions[version].dataset.csv, rating].join(","));
    }
}

const blind = document.querySelector("#blind");
const players = [...document.querySelectorAll(".excerpt")].map((root) => new Player(root));
let current = players[0];

blind.addEventListener("change", () => {
    document.body.classList.toggle("blind", blind.checked);
    players.forEach((player) => player.reset());
    blind.scrollIntoView({ block: "nearest" });
});

document.querySelector("#export").addEventListener("click", () => {
    const lines = ["track,loss,start_seconds,letter,method,rating", ...players.flatMap((player) => player.ratings())];
    save("ratings.csv", "text/csv", lines.join("\n") + "\n");
});

document.addEventListener("keydown", (event) => {
    if (/^[1-9]$/.test(event.key) && !event.ctrlKey && !event.altKey && !event.metaKey) {
        current?.buttons[Number(event.key) - 1]?.click();
    }
});

for (const figure of document.querySelectorAll("figure")) {
    figure.querySelector(".save").addEventListener("click", () =>
        save(figure.dataset.name, "image/svg+xml", new XMLSerializer().serializeToString(figure.querySelector("svg"))));
}
