// Joins the data, the choosers and the player to the charts and maps.

const data = JSON.parse($("#data").textContent);
data.groups.forEach((group, index) => { group.index = index; });
const sweptValues = data.keys.map((_, k) => [...new Set(data.groups.map((group) => group.values[k]))]);
const pointChoosers = sweptValues.map((values) => setOptions(html("select"), values));
const axisChooser = setOptions(html("select"), data.keys);
const slider = $("#time");

const zooms = [1, 2, 4, 8];
const meshOf = (group) => data.meshes?.[group.replay.mesh];

const chosenPoint = () => pointChoosers.map((chooser, k) => sweptValues[k][chooser.selectedIndex]);
const groupsAt = (point) => data.groups.filter((group) => group.values.every((value, k) => value === point[k]));

// What the replay section shows now.
let replayed = [];
let maps = [];
let timeCharts = [];
let player = null;

const frames = () => replayed[0].replay.frames;
const now = () => frames()[slider.valueAsNumber].time;

function drawSweep() {
  const parent = $("#sweep .charts");
  const k = axisChooser.selectedIndex;
  clearCharts(parent);
  $("#sweep").hidden = !sweptValues.some((values) => values.length > 1);
  if ($("#sweep").hidden) return;
  const groupAt = (protocol, value) => groupsAt(chosenPoint().with(k, value)).find((group) => group.protocol === protocol);
  for (const figure of data.charts) sweepChart(parent, figure, data.keys[k], sweptValues[k], data.protocols, groupAt);
}

function drawPoint() {
  const point = chosenPoint();
  const groups = groupsAt(point);
  for (const where of document.querySelectorAll(".where")) {
    where.textContent = point.length ? `at ${point.map((value, k) => `${data.keys[k]} = ${value}`).join(", ")}` : "";
  }
  const parent = $("#compare .charts");
  clearCharts(parent);
  $("#compare").hidden = groups.length === 0;
  if (groups.length) for (const figure of data.charts) barChart(parent, figure, groups, data.protocols);
  drawReplay(groups.filter((group) => group.replay));
}

function drawReplay(groups) {
  const parent = $("#replay .charts");
  const first = replayed.length === 0;
  pause();
  clearCharts(parent);
  replayed = groups;
  $("#replay").hidden = groups.length === 0;
  if (groups.length === 0) return;

  setOptions($("#protocol"), ["side by side", ...groups.map((group) => data.protocols[group.protocol])]);
  $("#protocol").parentElement.hidden = groups.length < 2;
  const mesh = meshOf(groups[0]);
  for (const element of document.querySelectorAll(".on-mesh")) element.hidden = !mesh;
  setOptions($("#flow"), ["all", ...groups[0].replay.flows.map(
    (flow) => `${nodeName(flow.src, mesh)} → ${nodeName(flow.dst, mesh)}${flow.background ? " (background)" : ""}`)]);
  slider.max = frames().length - 1;
  if (first) slider.value = busyMoment();

  timeCharts = [
    timeChart(parent, { title: "delivery over time (%)", share: true, scale: 100 }, groups, data.protocols,
      (frame) => (frame.sent ? (100 * frame.delivered) / frame.sent : null), now),
    timeChart(parent, { title: "mean delay over time (ms)" }, groups, data.protocols,
      (frame) => (frame.delivered ? frame.delay : null), now),
  ];
  drawMaps();
}

// busyMoment finds a frame with routes to show, since the start of a run has none.
function busyMoment() {
  const routes = frames().map((frame) => frame.paths?.filter((path) => path?.length > 1).length ?? 0);
  const most = routes.reduce((a, b) => Math.max(a, b));
  const busiest = [...routes.keys()].filter((i) => routes[i] === most);
  return busiest[Math.floor(busiest.length / 2)];
}

function drawMaps() {
  const only = $("#protocol").selectedIndex - 1;
  maps = replayed
    .filter((_, i) => only < 0 || i === only)
    .map((group) => new NetworkMap(data.protocols[group.protocol], group.replay, meshOf(group)));
  $("#maps").replaceChildren(...maps.map((map) => map.element));
  const needsWidth = ({ layout, mesh }) => layout.width > 3 * layout.height || mesh?.ids.length > 40;
  $("#maps").classList.toggle("stacked", maps.every(needsWidth));
  showMoment();
}

function zoom() {
  $("#maps").style.setProperty("--zoom", zooms[$("#zoom").selectedIndex]);
}

function showMoment() {
  const clock = `${now().toLocaleString("en")} s`;
  $("#clock").textContent = clock;
  slider.setAttribute("aria-valuetext", clock);
  for (const map of maps) map.show(slider.valueAsNumber, $("#flow").selectedIndex - 1);
  for (const chart of timeCharts) chart.draw();
}

function play() {
  const atEnd = () => slider.value === slider.max;
  if (atEnd()) slider.value = 0;
  showMoment();
  $("#play").textContent = "Pause";
  const wholeRunMs = 20000;
  player = setInterval(() => {
    slider.stepUp();
    showMoment();
    if (atEnd()) pause();
  }, Math.min(wholeRunMs / frames().length, 400));
}

function pause() {
  clearInterval(player);
  player = null;
  $("#play").textContent = "Play";
}

$("#method").textContent = data.method;
$("#ramp").style.background = `linear-gradient(to right, ${[0, 25, 50, 75, 100].map(loadColour)})`;
$("#point").append(...pointChoosers.map((chooser, k) => html("label", {}, `${data.keys[k]} `, chooser)));
$("#point").hidden = data.keys.length === 0;
// With one swept key the curves show every point, and the chooser bears only on what follows them.
if (data.keys.length > 1) $("#sweep .controls").append(html("label", {}, "Along ", axisChooser));
else $("#sweep").after($("#point"));
$("#tables").append(...data.sheets.map(sheetTable), ...data.notes.map((note) => html("p", { class: "aside" }, note)));
$("#tables").hidden = data.sheets.length === 0;

$("#point").addEventListener("change", () => { drawSweep(); drawPoint(); });
axisChooser.addEventListener("change", drawSweep);
$("#protocol").addEventListener("change", drawMaps);
$("#flow").addEventListener("change", showMoment);
setOptions($("#zoom"), zooms.map((factor) => `${factor}×`)).addEventListener("change", zoom);
slider.addEventListener("input", showMoment);
$("#play").addEventListener("click", () => (player === null ? play() : pause()));

zoom();
drawSweep();
drawPoint();
