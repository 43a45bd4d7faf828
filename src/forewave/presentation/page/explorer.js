// Turns each .explorer into a timeline of risk, with the signal at a chosen seizure or alarm.
// view.py describes the values that it reads. Plotly draws.
"use strict";

const COLOURS = { risk: "#6B6B6B", power: "#0072B2", alarm: "#D55E00", seizure: "#1b1f23" };
const MARKS = ["#D55E00", "#009E73", "#CC79A7", "#0072B2", "#E69F00", "#56B4E9"];
const TICKS_S = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10800, 21600, 43200, 86400, 172800, 604800];
const NO_VALUE = 255;
const OPTIONS = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };

const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const sharesOf = (text) => Array.from(bytesOf(text), (x) => (x === NO_VALUE ? null : x / 254));
// Plotly reads some tags in its labels, and a name must stay text.
const asText = (name) => name.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

async function loadPlotly() {
  const packed = new Blob([bytesOf(document.getElementById("plotly").textContent)]);
  const script = document.createElement("script");
  const unpacked = packed.stream().pipeThrough(new DecompressionStream("gzip"));
  script.textContent = await new Response(unpacked).text();
  document.head.append(script);
}

function clockText(seconds, withSeconds) {
  const time = new Date(1000 * Math.round(seconds)).toISOString().slice(11, withSeconds ? 19 : 16);
  const days = Math.floor(Math.round(seconds) / 86400);
  return days ? `${days} d ${time}` : time;
}

function band([x0, x1], fillcolor) {
  return { type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor, line: { width: 0 }, layer: "below" };
}

class Explorer {
  constructor(root) {
    this.part = (name) => root.querySelector(`[data-part="${name}"]`);
    this.view = JSON.parse(this.part("view").textContent);
    this.end = this.view.files.at(-1).span[1];
    this.range = [0, this.end];
    root.hidden = false;
    this.view.tracks.forEach((track) => this.part("method").add(new Option(track.title)));
    this.showMethod();
    this.listen(root);
    root.dataset.ready = "true";
  }

  listen(root) {
    const actions = {
      in: () => this.zoom(1 / 3),
      out: () => this.zoom(3),
      earlier: () => this.pan(-0.5),
      later: () => this.pan(0.5),
      whole: () => this.setRange(0, this.end),
      previous: () => this.step(-1),
      next: () => this.step(1),
    };
    const keys = { "+": "in", "=": "in", "-": "out", ArrowLeft: "earlier", ArrowRight: "later" };
    Object.assign(keys, { 0: "whole", p: "previous", n: "next" });
    for (const button of root.querySelectorAll("button")) {
      button.onclick = actions[button.dataset.action];
    }
    const timeline = this.part("timeline");
    timeline.onkeydown = (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[keys[event.key]]();
    };
    timeline.on("plotly_click", ({ points }) => this.choose(points[0].customdata));
    timeline.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) this.setRange(change["xaxis.range[0]"], change["xaxis.range[1]"]);
    });
    this.part("method").onchange = () => this.showMethod();
    this.part("event").onchange = () => this.choose(this.part("event").selectedIndex - 1, true);
  }

  showMethod() {
    const before = this.events?.[this.chosen];
    this.track = this.view.tracks[this.part("method").selectedIndex];
    const alarm = this.view.threshold === null ? "Detection" : "Alarm";
    const named = (kind) => (event, i) => ({ ...event, kind, name: `${kind} ${i + 1}` });
    this.events = [...this.view.seizures.map(named("Seizure")), ...this.track.alarms.map(named(alarm))];
    this.events.sort((a, b) => a.at - b.at);
    const options = this.events.map((event) => new Option(`${event.name}, at ${clockText(event.at, true)}`));
    this.part("event").replaceChildren(new Option("Choose a seizure or an alarm"), ...options);
    this.traces = [...this.riskTraces(), this.eventTrace("Seizure"), this.eventTrace(alarm)];
    this.choose(this.events.findIndex((event) => event.at === before?.at && event.kind === before.kind));
  }

  riskTraces() {
    const x = Array.from(new Float32Array(bytesOf(this.view.times[this.track.times]).buffer));
    const name = this.track.merged > 1 ? `Probability (means of ${this.track.merged})` : "Probability";
    const marker = { color: COLOURS.risk, size: x.length > 500 ? 3 : 5, opacity: 0.6 };
    const traces = [{ x, y: sharesOf(this.track.probability), name, mode: "markers", marker }];
    if (this.track.firing_power) {
      const steps = x.slice(1).map((at, i) => at - x[i]);
      const longest = 5 * steps.toSorted((a, b) => a - b)[steps.length >> 1];
      const y = sharesOf(this.track.firing_power).map((share, i) => (steps[i] > longest ? null : share));
      traces.push({ x, y, name: "Firing power", mode: "lines", line: { color: COLOURS.power } });
    }
    return traces.map((trace) => ({ ...trace, hoverinfo: "skip" }));
  }

  eventTrace(kind) {
    const isSeizure = kind === "Seizure";
    const numbers = [...this.events.keys()].filter((i) => this.events[i].kind === kind);
    const events = numbers.map((i) => this.events[i]);
    const symbol = isSeizure ? "diamond" : "triangle-down";
    const isOpen = (event) => this.view.has_signal && event.excerpt === null;
    return {
      x: events.map((event) => event.at),
      y: events.map(() => (isSeizure ? 1.27 : 1.11)),
      customdata: numbers,
      text: events.map((event) => event.name),
      hoverinfo: "text",
      name: kind,
      mode: "markers",
      cliponaxis: false,
      marker: {
        symbol: events.map((event) => symbol + (isOpen(event) ? "-open" : "")),
        size: 12,
        color: isSeizure ? COLOURS.seizure : COLOURS.alarm,
      },
    };
  }

  draw() {
    const [from, to] = this.range;
    const timeline = this.part("timeline");
    const most = Math.max(3, timeline.clientWidth / 110);
    const step = TICKS_S.find((seconds) => (to - from) / seconds <= most) ?? TICKS_S.at(-1);
    const tickvals = [];
    for (let at = Math.ceil(from / step) * step; at <= to; at += step) tickvals.push(at);
    const files = this.view.files;
    const gaps = files.slice(1).map((file, i) => [files[i].span[1], file.span[0]]);
    const isShown = ([a, b]) => b - a > (to - from) / 2000 && b > from && a < to;
    const shapes = [
      ...gaps.filter(isShown).map((gap) => band(gap, "#d9dde1")),
      ...this.track.alarms.map((alarm) => alarm.span).filter(isShown).map((span) => band(span, "#D55E0026")),
    ];
    const line = (at, width, dash) => ({ type: "line", x0: at, x1: at, y0: 0, y1: 1.2, line: { width, dash } });
    shapes.push(...this.view.seizures.map((seizure) => line(seizure.at, 1, "dot")));
    if (this.chosen >= 0) shapes.push(line(this.events[this.chosen].at, 2.5, "solid"));
    const unit = step < 60 ? "h:min:s" : "h:min";
    const layout = {
      height: 300,
      margin: { l: 45, r: 15, t: 5, b: 50 },
      hovermode: "closest",
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
      xaxis: {
        range: [from, to],
        tickvals,
        ticktext: tickvals.map((at) => clockText(at, step < 60)),
        title: { text: this.view.axis.replace("Time", `Time (${unit})`), font: { size: 12 } },
        zeroline: false,
      },
      yaxis: { range: [-0.05, 1.36], tickvals: [0, 0.5, 1], fixedrange: true, title: { text: "Risk" } },
      shapes,
    };
    Plotly.react(timeline, this.traces, layout, OPTIONS);
  }

  setRange(from, to) {
    const width = Math.min(Math.max(to - from, 20), this.end);
    const start = Math.min(Math.max((from + to - width) / 2, 0), this.end - width);
    this.range = [start, start + width];
    this.draw();
  }

  centre(at, width) {
    this.setRange(at - width / 2, at + width / 2);
  }

  zoom(factor) {
    const [from, to] = this.range;
    const at = this.events[this.chosen]?.at;
    this.centre(from <= at && at <= to ? at : (from + to) / 2, (to - from) * factor);
  }

  pan(share) {
    const [from, to] = this.range;
    this.centre((from + to) / 2 + share * (to - from), to - from);
  }

  step(by) {
    const count = this.events.length;
    if (count) this.choose((Math.max(this.chosen, by < 0 ? 0 : -1) + by + count) % count, true);
  }

  choose(number, moves) {
    this.chosen = number;
    this.part("event").selectedIndex = number + 1;
    const event = this.events[number];
    if (event && moves) this.centre(event.at, this.range[1] - this.range[0]);
    else this.draw();
    const excerpt = this.view.excerpts[event?.excerpt];
    this.part("signal").hidden = !excerpt;
    const gain = excerpt && (excerpt.ranges ? this.drawFeatures(excerpt, event) : this.drawSignal(excerpt, event));
    this.part("status").textContent = event ? `${this.describe(event, excerpt)} ${gain ?? ""}` : "";
  }

  describe(event, excerpt) {
    const file = this.view.files.find(({ span }) => span[0] <= event.at && event.at <= span[1]);
    const where = file ? `${Math.round(file.into_s + event.at - file.span[0])} s into ${file.name}` : "in a gap";
    const sentence = `${event.name} is ${where}.`;
    const data = this.view.is_features ? "features" : "signal";
    if (!this.view.has_signal) return `${sentence} This page was made without ${data}.`;
    if (!excerpt) return `${sentence} This page has no ${data} from there.`;
    if (this.view.is_features) return sentence;
    const marks = excerpt.marks[this.track.method];
    if (!marks) return `${sentence} This method has no waveforms to mark.`;
    if (!marks.length) return `${sentence} Nothing is marked, as the risk was low here or no waveform has a clear match.`;
    return `${sentence} In colour are the best matches of the waveforms that raised the risk most.`;
  }

  // Draws a table's rows around an event, and returns a sentence on the scale.
  drawFeatures(excerpt, event) {
    const shares = sharesOf(excerpt.samples);
    const length = shares.length / excerpt.channels.length;
    const [unit, seconds] = length / excerpt.rate_hz > 36000 ? ["Hours", 3600] : ["Minutes", 60];
    const traces = excerpt.ranges.map(([low, high], row) => {
      const own = shares.slice(row * length, (row + 1) * length);
      return {
        x0: excerpt.from_event_s / seconds,
        dx: 1 / excerpt.rate_hz / seconds,
        y: own.map((share) => (share === null ? null : 0.9 * (share - 0.5) - row)),
        customdata: own.map((share) => low + share * (high - low)),
        mode: "lines",
        line: { color: "#1b1f23", width: 0.8 },
        hovertemplate: "%{customdata:.3~g}<extra></extra>",
        showlegend: false,
      };
    });
    this.drawRows(traces, excerpt, `${unit} from ${event.name.toLowerCase()}`);
    return "Each feature is scaled to its own range here, and a break is a gap.";
  }

  // Draws the signal around an event, and returns a sentence on the scale.
  drawSignal(excerpt, event) {
    const roots = new Int8Array(bytesOf(excerpt.samples).buffer);
    const microvolts = Array.from(roots, (root) => (Math.sign(root) * root * root * excerpt.peak_uv) / 127 ** 2);
    const length = microvolts.length / excerpt.channels.length;
    const sizes = microvolts.map(Math.abs).sort((a, b) => a - b);
    const wanted = 1.8 * sizes[Math.floor(0.99 * sizes.length)] || 1;
    const decade = 10 ** Math.floor(Math.log10(wanted));
    const apart = decade * [1, 2, 3, 5, 7, 10].find((factor) => factor * decade >= 0.8 * wanted);
    const piece = (row, first, stop) => {
      const customdata = microvolts.slice(row * length + first, row * length + Math.min(stop, length));
      return {
        x0: excerpt.from_event_s + first / excerpt.rate_hz,
        dx: 1 / excerpt.rate_hz,
        y: customdata.map((value) => value / apart - row),
        customdata,
        mode: "lines",
      };
    };
    const traces = excerpt.channels.map((name, row) => ({
      ...piece(row, 0, length),
      line: { color: "#1b1f23", width: 0.8 },
      hovertemplate: "%{customdata:.0f} µV<extra></extra>",
      showlegend: false,
    }));
    const marks = excerpt.marks[this.track.method] ?? [];
    const names = [...new Set(marks.map((mark) => mark.waveform))];
    const listed = new Set();
    for (const mark of marks) {
      const span = [mark.onset, mark.onset + mark.duration].map((s) => Math.round(s * excerpt.rate_hz));
      const line = { color: MARKS[names.indexOf(mark.waveform) % MARKS.length], width: 2.5 };
      excerpt.channels.forEach((name, row) => {
        if (mark.channel && mark.channel !== name) return;
        const legend = { name: mark.waveform, legendgroup: mark.waveform, showlegend: !listed.has(mark.waveform) };
        traces.push({ ...piece(row, ...span), ...legend, line, hoverinfo: "skip" });
        listed.add(mark.waveform);
      });
    }
    this.drawRows(traces, excerpt, `Seconds from ${event.name.toLowerCase()}`);
    return `The cleaned channels are ${+apart.toPrecision(1)} µV apart, with positive up.`;
  }

  drawRows(traces, excerpt, title) {
    const rows = excerpt.channels.length;
    const layout = {
      height: 110 + Math.max(160, 42 * rows),
      margin: { l: 45, r: 15, t: 30, b: 45 },
      showlegend: true,
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
      xaxis: { title: { text: title, font: { size: 12 } }, fixedrange: true },
      yaxis: {
        tickvals: excerpt.channels.map((_, row) => -row),
        ticktext: excerpt.channels.map(asText),
        range: [-rows + 0.1, 0.9],
        automargin: true,
        ticklabelstandoff: 6,
        fixedrange: true,
        zeroline: false,
      },
    };
    Plotly.react(this.part("signal"), traces, layout, OPTIONS);
  }
}

// An explorer is built once its patient is unfolded, since a plot needs its width.
if (document.querySelector(".explorer")) {
  loadPlotly().then(() => {
    for (const root of document.querySelectorAll(".explorer")) {
      const fold = root.closest("details");
      const start = () => (!fold || fold.open) && root.hidden && new Explorer(root);
      fold?.addEventListener("toggle", start);
      start();
    }
  });
}
