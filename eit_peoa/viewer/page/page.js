// Draws what the server sends. All text from it goes in through textContent.

const PIXELS = 96;
const OUTSIDE = -128;
const KEPT = 600; // frames of the time course
const LEAST_SCALE = 0.02; // of the log conductivity: below it, the colours would show only noise
const COLOURS = [[33, 102, 172], [146, 197, 222], [247, 247, 247], [244, 165, 130], [178, 24, 43]];

const $ = (id) => document.getElementById(id);
const state = {};
const history = new Map(); // frame number to image, oldest first
let socket;
let epoch;
let scale = LEAST_SCALE;
let marker = null; // [column, row]

function say(id, text) {
  if ($(id).textContent !== String(text)) $(id).textContent = text;
}

function element(tag, attributes = {}, text = "") {
  const drawn = ["path", "text"].includes(tag);
  const made = drawn ? document.createElementNS($("walls").namespaceURI, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// Replacing equal children would lose a reader's selection, and make a screen reader start again.
function fill(id, content, build) {
  const key = JSON.stringify(content);
  if ($(id).filledWith !== key) $(id).replaceChildren(...build(content));
  $(id).filledWith = key;
}

const line = (points) => "M" + points.join("L");
const rounded = (value) => String(Number(value.toPrecision(2)));
const percent = (change) => (change < 0 ? "−" : "+") + rounded(Math.abs(100 * Math.expm1(change))) + "%";

function drawTank({ walls, electrodes, labels, heights }) {
  $("walls").replaceChildren(
    ...walls.map((points) => element("path", { class: "wall", d: line(points) + "Z" })),
    ...electrodes.map((points) => element("path", { class: "electrode", d: line(points) })),
    ...labels.map(([number, x, y]) => element("text", { x, y }, number)),
  );
  $("slice").hidden = !heights;
  if (heights) Object.assign($("z"), { min: heights[0], max: heights[1], step: (heights[1] - heights[0]) / 40 });
}

function drawImage(image) {
  const pixels = Int8Array.from(atob(image.pixels), (character) => character.charCodeAt(0));
  if (image.epoch !== epoch) {
    history.clear();
    [epoch, scale] = [image.epoch, 0];
  }
  history.delete(image.frame);
  history.set(image.frame, { pixels, peak: image.peak, mean: image.mean });
  if (history.size > KEPT) history.delete(history.keys().next().value);
  // The scale holds its peak, so that frames can be compared, and slowly lets go of a wild one.
  scale = Math.max(LEAST_SCALE, image.peak, 0.998 * scale);

  const picture = new ImageData(PIXELS, PIXELS);
  pixels.forEach((value, index) => {
    if (value === OUTSIDE) return;
    const place = 2 + (1.999 * value * image.peak) / (127 * scale);
    const [from, to] = [COLOURS[Math.floor(place)], COLOURS[Math.floor(place) + 1]];
    for (let k = 0; k < 3; k++) picture.data[4 * index + k] = from[k] + (place % 1) * (to[k] - from[k]);
    picture.data[4 * index + 3] = 255;
  });
  $("image").getContext("2d").putImageData(picture, 0, 0);
  say("frame", image.frame);
  say("low", percent(-scale));
  say("high", percent(scale));
  say("height", `${Number(image.z.toPrecision(3))} ${state.tank.unit}`);
  set("z", image.z);

  const faults = image.health.filter((word) => word !== "good").length;
  say("verdict", faults ? `${faults} to check` : "all good");
  fill("health", image.health, (words) =>
    words.map((word, index) => element("li", { class: word }, word === "good" ? index + 1 : `${index + 1} ${word}`)),
  );
  drawCourse();
}

function drawCourse() {
  if (!history.size) return;
  const frames = [...history.keys()].sort((a, b) => a - b);
  const pixel = marker && marker[1] * PIXELS + marker[0];
  const atMarker = ({ pixels, peak }) => (pixels[pixel] === OUTSIDE ? 0 : (pixels[pixel] * peak) / 127);
  const curves = [(image) => image.mean, ...(marker ? [atMarker] : [])].map((value) =>
    frames.map((frame) => value(history.get(frame))),
  );
  const [canvas, ratio] = [$("course"), devicePixelRatio];
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  const [low, high] = [Math.min(-1e-3, ...curves.flat()), Math.max(1e-3, ...curves.flat())];
  const x = (frame) => 56 + ((width - 58) * (frame - frames[0])) / Math.max(frames.at(-1) - frames[0], 1);
  const y = (change) => 7 + ((height - 30) * (high - change)) / (high - low);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "12px system-ui", fillStyle: "#57606a", textBaseline: "middle", textAlign: "right" });
  pen.fillText(percent(high), 50, y(high));
  pen.fillText(percent(low), 50, y(low));
  pen.fillText(frames.at(-1), width - 2, height - 7);
  pen.textAlign = "left";
  pen.fillText(`frame ${frames[0]}`, 56, height - 7);
  pen.fillStyle = "#afb8c1";
  pen.fillRect(56, y(0), width, 1);
  if (state.length) pen.fillRect(x(state.image.frame), y(high), 1, height - 30);
  curves.forEach((curve, index) => {
    Object.assign(pen, { strokeStyle: index ? "#0072b2" : "#000", lineWidth: 1.6 });
    pen.setLineDash(index ? [5, 3] : []);
    pen.beginPath();
    curve.forEach((change, k) => pen.lineTo(x(frames[k]), y(change)));
    pen.stroke();
  });
  say("mean", percent(state.image.mean));
  if (marker) {
    const { box, unit } = state.tank;
    const side = Math.max(...box.map(([least, most]) => most - least));
    const at = (axis) => (box[axis][0] + box[axis][1]) / 2 + (axis ? -side : side) * ((marker[axis] + 0.5) / PIXELS - 0.5);
    say("place", `(${rounded(at(0))}, ${rounded(at(1))}) ${unit} ${percent(atMarker(history.get(state.image.frame)))}`);
  }
}

function drawShapes(found) {
  const z = state.image?.z;
  $("shapes").replaceChildren(
    ...(found?.shapes ?? []).flatMap(({ number, center, outline, band, heights }) => {
      const elsewhere = state.tank.heights && heights && (z < heights[0] || z > heights[1]);
      return [
        element("path", { class: "band", d: band.map((edge) => line(edge) + "Z").join("") }),
        element("path", { class: elsewhere ? "outline elsewhere" : "outline", d: line(outline) + "Z" }),
        element("text", { x: center[0], y: center[1] }, number),
      ];
    }),
  );
  fill("objects", found?.shapes.length ? found.table : [], (rows) =>
    rows.map((cells, row) => {
      const made = element("tr");
      made.append(...cells.map((cell, column) => element(row && column ? "td" : "th", {}, cell)));
      return made;
    }),
  );
}

function set(id, value) {
  if (!$(id).matches(":active") && !(performance.now() - $(id).touched < 700)) $(id).value = value;
}

function drawWords() {
  const { found, image } = state;
  say("name", state.name);
  document.title = `${state.name} · eit-peoa`;
  say("source", state.source);
  $("source").classList.toggle("lost", state.source.startsWith("Lost"));
  say("skipped", state.skipped);
  say("recording", state.recording ? `· ${state.recording}` : "");
  say("busy", state.busy || state.trouble || (image ? "" : "Waiting for a whole frame"));
  say("reference", state.reference || "none");
  say("saved", state.saved ?? "");
  say("pause", state.paused ? (state.length ? "Play" : "Resume") : "Pause");
  say("factor", `× ${rounded(state.strength)}`);
  const count = found?.shapes.length ? "± one standard error," : "none found";
  say("tracked", !state.tracking ? "not tracked" : found ? `${count} in frame ${found.frame}` : "searching");
  set("method", state.method);
  set("strength", Math.log10(state.strength));
  $("tracking").checked = state.tracking;
  $("scrub").hidden = !(state.length > 1);
  $("seek").max = (state.length ?? 1) - 1;
  set("seek", state.place ?? 0);
  const warnings = [...(image?.warnings ?? []), ...(found?.warnings ?? []), ...(state.fault ? [`Skipped ${state.fault}`] : [])];
  fill("warnings", [...new Set(warnings)], (texts) => texts.map((text) => element("li", {}, text)));
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/live`);
  socket.onopen = () => {
    for (const key of Object.keys(state)) delete state[key];
    epoch = undefined;
  };
  socket.onmessage = ({ data, target }) => {
    const news = JSON.parse(data);
    // The server sends nothing more until this is on the screen.
    requestAnimationFrame(() => target.readyState === WebSocket.OPEN && target.send("drawn"));
    Object.assign(state, news);
    if (news.tank) drawTank(news.tank);
    if (news.image) drawImage(news.image);
    if ("found" in news || (news.image && state.tank.heights)) drawShapes(state.found);
    drawWords();
  };
  socket.onclose = () => {
    say("source", "Lost (the viewer has stopped); waiting for it");
    $("source").classList.add("lost");
    setTimeout(connect, 1000);
  };
}

function mark(column, row) {
  marker = [column, row].map((place) => Math.max(0, Math.min(PIXELS - 1, Math.floor(place))));
  $("marker").setAttribute("transform", `translate(${marker.map((place) => ((place + 0.5) / PIXELS) * 200 - 100)})`);
  $("marker").setAttribute("visibility", "visible");
  drawCourse();
}

function control(id, event, order) {
  $(id).addEventListener("input", () => ($(id).touched = performance.now()));
  $(id).addEventListener(event, () => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(order($(id)))));
}

control("pause", "click", () => ({ paused: !state.paused }));
control("take", "click", () => ({ reference: true }));
control("save", "click", () => ({ save: true }));
control("method", "change", ({ value }) => ({ method: value }));
control("strength", "change", ({ value }) => ({ strength: 10 ** value }));
control("tracking", "input", ({ checked }) => ({ tracking: (state.tracking = checked) }));
control("seek", "input", ({ value }) => ({ seek: Number(value) }));
control("z", "input", ({ value }) => ({ z: Number(value) }));
$("tank").addEventListener("click", ({ clientX, clientY }) => {
  const { left, top, width } = $("image").getBoundingClientRect();
  mark((PIXELS * (clientX - left)) / width, (PIXELS * (clientY - top)) / width);
});
$("tank").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [-3, 0], ArrowRight: [3, 0], ArrowUp: [0, -3], ArrowDown: [0, 3] }[event.key];
  if (!step) return;
  event.preventDefault();
  mark(...(marker ?? [PIXELS / 2, PIXELS / 2]).map((place, axis) => place + step[axis]));
});
addEventListener("resize", drawCourse);
connect();
