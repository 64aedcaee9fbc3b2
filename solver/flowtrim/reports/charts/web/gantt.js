// Draws the Gantt chart from the data that chart.py wrote, and lets the reader zoom and ask.
// Names reach the page only through fillText and textContent, so none can become markup.

const data = JSON.parse(document.getElementById("gantt-data").textContent);
const canvas = document.getElementById("gantt");
const details = document.getElementById("details");
const pen = canvas.getContext("2d");

// Lengths are in CSS pixels.
const USUAL_ROW = data.ways && data.machines.length > 20 ? 20 : 40;
const LOWEST_ROW = data.machines.length > 100 ? 14 : USUAL_ROW;
const ROW = Math.min(84, Math.max(300 / data.machines.length, LOWEST_ROW));
const HALF_BAR = 0.38 * ROW;
const LINE = 14;
const DUE_LANES = 4;
// A plant's chart may be taller than the window. Then it has times above it too, and the wheel
// alone scrolls the page.
const IS_TALL = data.ways !== null && data.machines.length * ROW > 700;
const TOP = IS_TALL ? (data.ticks.length ? 2.5 : 1.5) * LINE : 0;
const ROWS_END = TOP + data.machines.length * ROW;
const PLOT_END = ROWS_END + (data.marks.length ? (DUE_LANES + 1.5) * LINE : 0);
const HEIGHT = PLOT_END + (data.ticks.length ? 4 : 3) * LINE;
const WIDEST_MACHINE_NAME = 160;
const RIGHT_MARGIN = 30;
const TICK_ROOM = 110;
const NARROWEST_PARTED_BAR = 4; // A gap after a narrower bar would hide it.
const NARROWEST_BAR = 1.5; // Keeps a short operation in sight.
const REACH = 3; // How near the pointer must be to a thin bar.
const MOST_CUTS = 60; // More dotted lines would hide the bars.
const MOST_LINKS = 20; // In view. With more, only those of the chosen job are drawn.
const LONGEST_CLICK = 4; // A pointer that moves farther is dragging.
const DIMMED = 0.3; // The opacity of other jobs while one is picked.
const MOST_ZOOM = 1e6;
const FONT = "12px system-ui, sans-serif";
const BOLD_FONT = `bold ${FONT}`;
const RULE = "#c4c9d1";
const GRID = "#e5e7eb";
const FAINT = "#6b7280";

const widest = (names, least) => Math.min(WIDEST_MACHINE_NAME, Math.max(least, ...names.map(widthOf)));
pen.font = BOLD_FONT;
const GROUP_NAMES = data.groups.length ? 12 + widest(data.groups.map((group) => group.name), 0) : 0;
pen.font = FONT;
const LEFT = GROUP_NAMES + 12 + widest(data.machines, 30);
const WHOLE = 1.005 * (data.end - data.origin);
const ticksByRank = [...data.ticks].sort((a, b) => a.rank - b.rank || a.time - b.time);
const shortNames = endingNumbers(data.jobs);

const view = { start: data.origin, span: WHOLE };
let pointedJob = null;
let foundJob = null;
let dragFrom = null;
let pressedAt = null;
let drawingAsked = false;

const plotWidth = () => Math.max(canvas.clientWidth - LEFT - RIGHT_MARGIN, 1);
const xOf = (time) => LEFT + ((time - view.start) / view.span) * plotWidth();
const timeAt = (x) => view.start + ((x - LEFT) / plotWidth()) * view.span;
const yOf = (row) => TOP + (row + 0.5) * ROW;
const inView = (time) => view.start <= time && time <= view.start + view.span;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

// Lettering

function widthOf(text) {
  return pen.measureText(text).width;
}

/** The number that ends each name, if that tells the jobs apart. */
function endingNumbers(names) {
  const numbers = names.map((name) => name.slice(-20).match(/\d*$/)[0]);
  return numbers.every(Boolean) && new Set(numbers).size === names.length ? numbers : [];
}

/** The name, its short form, or as much of its end as fits: ids differ there. */
function fitted(name, room, short) {
  if (widthOf(name) <= room) return name;
  if (short && widthOf(short) <= room) return short;
  const letters = [...name];
  for (let kept = Math.min(letters.length - 1, Math.floor(room / 4)); kept >= 2; kept--) {
    const text = "\u2026" + letters.slice(-kept).join("");
    if (widthOf(text) <= room) return text;
  }
  return "";
}

function write(text, x, y, color = data.ink, align = "center") {
  pen.fillStyle = color;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

function nameBar(job, left, width, middle) {
  if (width < 11) return;
  const name = data.jobs[job];
  const along = width > 2 * HALF_BAR || widthOf(name) <= width - 4;
  const text = fitted(name, (along ? width : 2 * HALF_BAR) - 4, shortNames[job]);
  pen.save();
  pen.translate(left + width / 2, middle);
  if (!along) pen.rotate(-Math.PI / 2);
  write(text, 0, 0);
  pen.restore();
}

// The time axis

function numberTicks() {
  const least = (view.span * TICK_ROOM) / plotWidth();
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(view.start / step);
  const count = Math.floor((view.start + view.span) / step) - first + 1;
  return Array.from({ length: count }, (_, k) => {
    const time = Number(((first + k) * step).toPrecision(15));
    return { time, lines: [String(time)] };
  });
}

/** Chosen over the whole axis, so that they stay in place while the chart is dragged. */
function dateTicks() {
  const room = (view.span * TICK_ROOM) / plotWidth();
  const chosen = new Map();
  for (const tick of ticksByRank) {
    const slot = Math.floor(tick.time / room);
    const crowds = (near) => Math.abs(chosen.get(near)?.time - tick.time) < room;
    if (![slot - 1, slot, slot + 1].some(crowds)) chosen.set(slot, tick);
  }
  const shown = [...chosen.values()].filter((tick) => inView(tick.time));
  return shown
    .sort((a, b) => a.time - b.time)
    .map(({ time, clock, day }, k) => ({
      time,
      lines: day === shown[k - 1]?.day ? [clock] : [clock, day],
    }));
}

function upright(time, color, dashes = [], thickness = 1) {
  pen.strokeStyle = color;
  pen.lineWidth = thickness;
  pen.setLineDash(dashes);
  pen.beginPath();
  pen.moveTo(xOf(time), TOP);
  pen.lineTo(xOf(time), PLOT_END);
  pen.stroke();
  pen.setLineDash([]);
}

function drawAxes() {
  for (const { time, lines } of data.ticks.length ? dateTicks() : numberTicks()) {
    upright(time, GRID);
    lines.forEach((line, k) => {
      const half = widthOf(line) / 2;
      const x = clamp(xOf(time), half, canvas.clientWidth - half);
      write(line, x, PLOT_END + (k + 0.8) * LINE);
      if (IS_TALL) write(line, x, TOP - (k + 0.8) * LINE);
    });
  }
  pen.fillStyle = FAINT;
  pen.fillRect(LEFT, PLOT_END, plotWidth(), 1);
  write(data.axisTitle, LEFT + plotWidth() / 2, HEIGHT - 0.6 * LINE, FAINT);
  pen.font = BOLD_FONT;
  for (const { name, first, size } of data.groups) {
    write(fitted(name, WIDEST_MACHINE_NAME), 0, yOf(first + (size - 1) / 2), data.ink, "left");
    pen.fillStyle = RULE;
    pen.fillRect(0, Math.round(TOP + (first + size) * ROW), LEFT + plotWidth(), 1);
  }
  pen.font = FONT;
  data.machines.forEach((name, row) => {
    write(fitted(name, WIDEST_MACHINE_NAME), LEFT - 8, yOf(row), data.ink, "right");
  });
  if (data.marks.length) write("Due", LEFT - 8, ROWS_END + 0.7 * LINE, data.ink, "right");
}

function drawLimits() {
  const cuts = data.ticks.filter((tick) => tick.cut && inView(tick.time));
  if (cuts.length <= MOST_CUTS) cuts.forEach((tick) => upright(tick.time, FAINT, [2, 3], 1.5));
  if (data.deadline !== null) upright(data.deadline, data.ink, [6, 4], 2);
  if (data.now) upright(data.now.time, data.now.color, [], 2);
}

// Bars

const DIAMOND = [[0, -4], [4, 0], [0, 4], [-4, 0]];
const SHAPES = {
  block: (left, width, y) => pen.fillRect(left, y - ROW / 2, width, ROW),
  bar(left, width, y) {
    const gap = width >= NARROWEST_PARTED_BAR ? 1 : 0;
    pen.fillRect(left, y - HALF_BAR, Math.max(width - gap, NARROWEST_BAR), 2 * HALF_BAR);
  },
  band: (left, width, y) => pen.fillRect(left, y - HALF_BAR / 2, width, HALF_BAR),
  link: (left, width, y) => pen.fillRect(left, y - 0.5, width, 1),
  underline: (left, width, y) => pen.fillRect(left, y + HALF_BAR, width, 3),
  cap: (left, width, y) => pen.fillRect(left, y - HALF_BAR - 2, width, 4),
  level(left, width, y, share) {
    // Whole pixels leave no seam between neighbours.
    const from = Math.round(left);
    pen.fillRect(from, y + HALF_BAR, Math.round(left + width) - from, -2 * HALF_BAR * share);
  },
  diamond(left, width, y) {
    pen.beginPath();
    DIAMOND.forEach(([dx, dy]) => pen.lineTo(left + width / 2 + dx, y - HALF_BAR + dy));
    pen.fill();
  },
  outline(left, width, y) {
    pen.lineWidth = 2;
    pen.strokeRect(left, y - HALF_BAR, width, 2 * HALF_BAR);
  },
  ring(left, width, y) {
    pen.lineWidth = 1;
    pen.beginPath();
    pen.arc(left + width / 2, y + HALF_BAR + 3.5, 2.5, 0, 2 * Math.PI);
    pen.stroke();
  },
};

/** Calls `visit` with what lies in view of each of a layer's pieces. */
function eachInView(layer, visit) {
  const width = plotWidth();
  const scale = width / view.span;
  layer.starts.forEach((start, k) => {
    const left = Math.max((start - view.start) * scale, 0);
    const right = Math.min((layer.ends[k] - view.start) * scale, width);
    if (right > left) visit(LEFT + left, right - left, yOf(layer.machines[k]), k);
  });
}

function drawLayer(layer) {
  const chosen = pointedJob ?? foundJob;
  pen.fillStyle = pen.strokeStyle = layer.color;
  eachInView(layer, (left, width, y, k) => {
    pen.globalAlpha = layer.jobs && isDimmed(layer.jobs[k]) ? DIMMED : 1;
    SHAPES[layer.shape](left, width, y, layer.shares?.[k]);
    if (layer.shape !== "bar") return;
    if (layer.jobs[k] === chosen || layer.jobs[k] === pickedJob()) {
      pen.strokeStyle = data.ink;
      pen.lineWidth = 1.5;
      pen.strokeRect(left + 0.5, y - HALF_BAR + 1, Math.max(width - 2, 0), 2 * HALF_BAR - 2);
    }
    nameBar(layer.jobs[k], left, width, y);
    pen.fillStyle = layer.color;
  });
  pen.globalAlpha = 1;
}

// A job's way through a plant

const pickedJob = () => (data.ways ? foundJob : null);
const linksOf = (job) => data.links.arrows.filter((link) => [link.part, link.job].includes(job));
let litJobs = new Set(); // The picked job, and those that it is linked with.
const isDimmed = (job) => litJobs.size > 0 && !litJobs.has(job);

/** Each of a job's operations that has a bar, from first to last. */
function stepsOf(job) {
  const steps = [];
  for (const layer of data.layers.filter(({ shape }) => shape === "bar")) {
    layer.jobs.forEach((each, k) => {
      if (each !== job) return;
      steps[layer.columns[k]] ??= { row: layer.machines[k], start: layer.starts[k] };
      steps[layer.columns[k]].end = layer.ends[k];
    });
  }
  return steps.filter(Boolean);
}

/** It meets each bar at the edge that faces the other row, and ends in a dot. */
function connect(start, startRow, end, endRow, color, thickness) {
  const edge = HALF_BAR * Math.sign(endRow - startRow);
  pen.strokeStyle = pen.fillStyle = color;
  pen.lineWidth = thickness;
  pen.beginPath();
  pen.moveTo(xOf(start), yOf(startRow) + edge);
  pen.lineTo(xOf(end), yOf(endRow) - edge);
  pen.stroke();
  pen.beginPath();
  pen.arc(xOf(end), yOf(endRow) - edge, 1.5 + thickness, 0, 2 * Math.PI);
  pen.fill();
}

function drawWays() {
  if (!data.ways) return;
  const chosen = pickedJob() ?? pointedJob;
  const near = data.links.arrows.filter((link) => inView(link.start) || inView(link.end));
  const links = chosen !== null ? linksOf(chosen) : near.length <= MOST_LINKS ? near : [];
  for (const link of links) {
    connect(link.start, link.start_row, link.end, link.end_row, data.links.color, 1);
  }
  const steps = stepsOf(chosen);
  steps.slice(1).forEach((step, k) => {
    connect(steps[k].end, steps[k].row, step.start, step.row, data.ink, 1.5);
  });
}

function listWay(job) {
  const way = document.getElementById("way");
  way.hidden = job === null;
  if (job === null) return;
  const list = document.createElement("ol");
  data.ways[job].forEach((machine, column) => {
    const told = Object.fromEntries(rowsOf(data.operationDetails, job * data.columns + column));
    const lines = machine === null ? [] : [`from ${told.Starts}`, `until ${told.Ends}`];
    if (told["Waits for"]) lines.push(`waits for ${told["Waits for"]}`);
    if (told.State) lines.push(told.State);
    const title = machine === null ? told.Operation : `${told.Operation}: ${machine}`;
    const item = list.appendChild(document.createElement("li"));
    item.append(element("strong", title), ...lines.map((line) => element("span", line)));
  });
  const facts = rowsOf(data.jobDetails, job).filter(([, text]) => text);
  const about = facts.map(([label, text]) => ` \u00b7 ${label} ${text}`).join("");
  way.replaceChildren(element("strong", data.jobs[job]), element("span", about), list);
}

/** Null picks none. */
function pick(job) {
  foundJob = job;
  const linked = linksOf(pickedJob()).flatMap((link) => [link.part, link.job]);
  litJobs = new Set(pickedJob() === null ? [] : [job, ...linked]);
  listWay(pickedJob());
  redraw();
}

// Due times

const MARKERS = {
  due: [[0, -4], [4, 4], [-4, 4]],
  overdue: [[0, 0], [8, -4], [8, 4]],
  limit: [[-4, -4], [4, -4], [4, 4], [-4, 4]],
};

/** Marks come with the most urgent first, which get their labels first and are drawn on top. */
function drawMarks() {
  const y = ROWS_END + 0.7 * LINE;
  const shown = data.marks.filter((mark) => inView(mark.time));
  const lanes = Array.from({ length: DUE_LANES }, () => []);
  for (const { time, label, color } of shown) {
    const width = widthOf(label) + 8;
    const left = xOf(time) + width > LEFT + plotWidth() ? xOf(time) - width : xOf(time);
    const apart = ([from, to]) => left + width <= from || to <= left;
    const lane = lanes.findIndex((taken) => taken.every(apart));
    if (lane < 0) continue;
    lanes[lane].push([left, left + width]);
    pen.fillStyle = color + "50";
    pen.fillRect(xOf(time), y, 1, (lane + 1.3) * LINE);
    write(label, left + 4, y + (lane + 1) * LINE, color, "left");
  }
  for (const { time, shape, color } of shown.reverse()) {
    pen.fillStyle = color;
    pen.beginPath();
    MARKERS[shape].forEach(([dx, dy]) => pen.lineTo(xOf(time) + dx, y + dy));
    pen.fill();
  }
}

function draw() {
  drawingAsked = false;
  const sharpness = window.devicePixelRatio;
  canvas.style.height = `${HEIGHT}px`;
  canvas.width = canvas.clientWidth * sharpness;
  canvas.height = HEIGHT * sharpness;
  pen.scale(sharpness, sharpness);
  pen.font = FONT;
  pen.textBaseline = "middle";
  drawAxes();
  pen.beginPath();
  pen.rect(LEFT - 4, 0, plotWidth() + 8, PLOT_END);
  pen.clip();
  data.layers.forEach(drawLayer);
  drawWays();
  drawLimits();
  drawMarks();
  Object.assign(canvas.dataset, { start: view.start, end: view.start + view.span });
}

function redraw() {
  if (!drawingAsked) requestAnimationFrame(draw);
  drawingAsked = true;
}

// Details

const rowsOf = (columns, index) =>
  Object.entries(columns).map(([label, texts]) => [label, texts[index]]);

function describePiece(layer, k) {
  const machine = data.machines[layer.machines[k]];
  if (!layer.jobs) {
    return { job: null, title: `${machine}: ${layer.words}`, rows: rowsOf(layer.details, k) };
  }
  const job = layer.jobs[k];
  if (layer.details) {
    const title = `${machine}: ${layer.words} for ${data.jobs[job]}`;
    return { job, title, rows: rowsOf(layer.details, k) };
  }
  const operation = job * data.columns + layer.columns[k];
  const title = `${data.jobs[job]} on ${machine}`;
  const place = ["Position", data.ways ? "" : `${job + 1} of ${data.jobs.length}`];
  const rows = [place, ...rowsOf(data.operationDetails, operation), ...rowsOf(data.jobDetails, job)];
  return { job, title, rows };
}

/** What lies under a point of the canvas, or else is nearest within reach. */
function describe(x, y) {
  let nearest = null;
  let distance = REACH;
  const offer = (left, right, description) => {
    const away = Math.max(left - x, x - right, 0);
    if (away <= distance) [nearest, distance] = [description, away];
  };
  for (const layer of data.layers) {
    if (!["block", "bar", "band", "level"].includes(layer.shape)) continue;
    eachInView(layer, (left, width, middle, k) => {
      if (Math.abs(y - middle) <= ROW / 2) offer(left, left + width, () => describePiece(layer, k));
    });
  }
  for (const { time, job } of y > ROWS_END && y < PLOT_END ? data.marks : []) {
    const description = () => ({ job, title: data.jobs[job], rows: rowsOf(data.jobDetails, job) });
    if (inView(time)) offer(xOf(time) - 1, xOf(time) + 1, description);
  }
  return nearest?.();
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showDetails(found, pointer) {
  if (pointedJob !== (found?.job ?? null)) redraw();
  pointedJob = found?.job ?? null;
  details.hidden = !found;
  if (!found) return;
  const table = document.createElement("table");
  for (const [label, text] of found.rows) {
    if (text) table.insertRow().append(element("th", label), element("td", text));
  }
  details.replaceChildren(element("strong", found.title), table);
  details.style.left = "0"; // At the window's edge it would be measured wrapped.
  const beside = (at, size, room) => Math.max(at + 14 + size < room ? at + 14 : at - 14 - size, 0);
  const { clientWidth, clientHeight } = document.documentElement;
  details.style.top = `${beside(pointer.clientY, details.offsetHeight, clientHeight)}px`;
  details.style.left = `${beside(pointer.clientX, details.offsetWidth, clientWidth)}px`;
}

// Zooming and moving

function look(start, span) {
  view.span = clamp(span, WHOLE / MOST_ZOOM, WHOLE);
  view.start = clamp(start, data.origin, data.origin + WHOLE - view.span);
  showDetails(null);
  redraw();
}

/** The time `around` stays where it is. */
function zoom(factor, around = view.start + view.span / 2) {
  const span = clamp(view.span / factor, WHOLE / MOST_ZOOM, WHOLE);
  look(around - ((around - view.start) * span) / view.span, span);
}

const move = (share) => look(view.start + share * view.span, view.span);
const showAll = () => look(data.origin, WHOLE);

function find(query) {
  const wanted = query.trim().toLowerCase();
  const names = data.jobs.map((name) => name.toLowerCase());
  const exact = names.indexOf(wanted);
  const job = exact >= 0 ? exact : names.findIndex((name) => name.includes(wanted));
  pick(wanted && job >= 0 ? job : null);
  document.getElementById("found").textContent = wanted && (data.jobs[job] ?? "No such job");
  const times = stepsOf(foundJob).flatMap((step) => [step.start, step.end]);
  if (!times.length) return;
  const [start, end] = [Math.min(...times), Math.max(...times)];
  look(start - (end - start) / 2, 2 * (end - start));
}

const KEYS = {
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(1 / 2),
  0: showAll,
  Escape: () => pick(null),
  ArrowLeft: () => move(-0.2),
  ArrowRight: () => move(0.2),
};

canvas.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !KEYS[event.key]) return;
  event.preventDefault();
  KEYS[event.key]();
});
canvas.addEventListener(
  "wheel",
  (event) => {
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!sideways && IS_TALL && !event.ctrlKey) return;
    // With nothing left to zoom out of, the wheel scrolls the page.
    if (!sideways && event.deltaY > 0 && view.span === WHOLE) return;
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    if (sideways) move((event.deltaX * pixels) / plotWidth());
    else zoom(2 ** ((-event.deltaY * pixels) / 300), timeAt(event.offsetX));
  },
  { passive: false },
);
canvas.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  dragFrom = timeAt(event.offsetX);
  pressedAt = event.offsetX;
  canvas.setPointerCapture(event.pointerId);
  showDetails(describe(event.offsetX, event.offsetY), event);
});
canvas.addEventListener("pointermove", (event) => {
  if (dragFrom === null) showDetails(describe(event.offsetX, event.offsetY), event);
  else look(view.start + dragFrom - timeAt(event.offsetX), view.span);
});
canvas.addEventListener("click", (event) => {
  if (!data.ways || Math.abs(event.offsetX - pressedAt) > LONGEST_CLICK) return;
  const job = describe(event.offsetX, event.offsetY)?.job ?? null;
  pick(job === foundJob ? null : job);
  document.getElementById("found").textContent = data.jobs[foundJob] ?? "";
});
canvas.addEventListener("lostpointercapture", () => (dragFrom = null));
canvas.addEventListener("pointerleave", (event) => {
  if (event.pointerType !== "touch") showDetails(null);
});
document.getElementById("zoom-in").addEventListener("click", () => zoom(2));
document.getElementById("zoom-out").addEventListener("click", () => zoom(1 / 2));
document.getElementById("zoom-all").addEventListener("click", showAll);
document.getElementById("find").addEventListener("input", (event) => find(event.target.value));
document.getElementById("print-lists")?.addEventListener("click", () => {
  document.body.classList.add("lists-only");
  window.print();
});
window.addEventListener("afterprint", () => document.body.classList.remove("lists-only"));
window.addEventListener("scroll", () => showDetails(null));
window.addEventListener("resize", redraw);
if (IS_TALL) document.getElementById("wheel").textContent = "Ctrl with scroll,";
draw();
