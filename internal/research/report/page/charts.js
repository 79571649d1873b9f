// The charts. A protocol has one colour, dash and marker throughout, so that
// colour is never the only cue. The colours are Okabe and Ito's.

const colours = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555"];
const dashes = [[], [7, 3], [2, 2], [9, 3, 2, 3]];
const markers = ["circle", "rect", "triangle", "rectRot", "crossRot"];
const ink = "#1c2430";

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.locale = "en";
Chart.defaults.color = "#566173";
Chart.defaults.borderColor = "#e8ebf0";
Chart.defaults.font.family = "system-ui, sans-serif";
Chart.defaults.plugins.legend.labels.sort = (a, b) => a.datasetIndex - b.datasetIndex;

function lineStyle(protocol) {
  const colour = colours[protocol % colours.length];
  return {
    borderColor: colour, backgroundColor: colour, borderWidth: 2,
    order: -protocol, // the solid line lies lowest, so that it hides no equal one
    errorBarColor: colour, errorBarWhiskerColor: colour, errorBarWhiskerSize: 8,
    borderDash: dashes[protocol % dashes.length], pointStyle: markers[protocol % markers.length],
  };
}

// shorten keeps both ends of a label: variants of a protocol differ at the end.
function shorten(label, most) {
  const letters = [...label];
  return letters.length <= most ? label : `${letters.slice(0, 6).join("")}…${letters.slice(7 - most).join("")}`;
}

function clearCharts(parent) {
  for (const canvas of parent.querySelectorAll("canvas")) Chart.getChart(canvas).destroy();
  parent.replaceChildren();
}

function addChart(parent, title, height, config) {
  const canvas = html("canvas", { role: "img", "aria-label": `Chart of ${title}` });
  const plot = html("div", { class: "plot", style: `height: ${height}px` }, canvas);
  parent.append(html("figure", {}, html("figcaption", {}, title), plot));
  return new Chart(canvas, config);
}

// interval gives a group's estimate along one axis, with its whiskers cut to
// what the figure can be. Its text keeps the whole margin.
function interval(axis, figure, group) {
  const estimate = figure.points[group?.index];
  if (!estimate?.n) return { [axis]: null, text: "n/a" };
  const mean = estimate.mean * figure.scale;
  if (estimate.n < 2) return { [axis]: mean, text: estimate.text };
  const margin = estimate.ci95 * figure.scale;
  return {
    [axis]: mean,
    [`${axis}Min`]: Math.max(mean - margin, 0),
    [`${axis}Max`]: Math.min(mean + margin, figure.share ? figure.scale : Infinity),
    text: estimate.text,
  };
}

const valueAxis = (figure) => ({
  beginAtZero: true,
  max: figure.share ? figure.scale : undefined,
  ticks: {
    maxTicksLimit: 6, maxRotation: 0,
    callback: (x) => x.toLocaleString("en", { notation: x >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 3 }),
  },
});

const lineTooltip = {
  itemSort: Chart.defaults.plugins.legend.labels.sort,
  callbacks: { label: (item) => `${item.dataset.label}: ${item.raw.text}` },
};

// barCaptions writes each bar's protocol and value above it, where a long label has room.
const barCaptions = {
  id: "barCaptions",
  afterDatasetsDraw(chart) {
    const { ctx, chartArea, data } = chart;
    ctx.save();
    ctx.font = `12px ${Chart.defaults.font.family}`;
    ctx.fillStyle = ink;
    data.datasets[0].data.forEach(({ text }, i) => {
      const y = chart.scales.y.getPixelForValue(i) - 12;
      const room = chartArea.width - ctx.measureText(text).width - 12;
      ctx.textAlign = "left";
      ctx.fillText(shorten(data.labels[i], Math.max(Math.floor(room / 6.5), 10)), chartArea.left + 2, y, room);
      ctx.textAlign = "right";
      ctx.fillText(text, chartArea.right, y);
    });
    ctx.restore();
  },
};

function barChart(parent, figure, groups, protocols) {
  addChart(parent, figure.title, 40 * groups.length + 40, {
    type: "barWithErrorBars",
    data: {
      labels: groups.map((group) => protocols[group.protocol]),
      datasets: [{
        data: groups.map((group) => interval("x", figure, group)),
        backgroundColor: groups.map((group) => lineStyle(group.protocol).backgroundColor),
        barThickness: 13, errorBarColor: ink, errorBarWhiskerColor: ink, errorBarWhiskerRatio: 0.6,
      }],
    },
    options: {
      indexAxis: "y", events: [], layout: { padding: { top: 6 } },
      scales: { x: { ...valueAxis(figure), grid: { drawOnChartArea: false } }, y: { display: false } },
      plugins: { legend: { display: false } },
    },
    plugins: [barCaptions],
  });
}

// sweepChart plots a figure against the swept values; groupAt(protocol, value) finds a group.
function sweepChart(parent, figure, key, values, protocols, groupAt) {
  const numeric = values.every((value) => value.trim() !== "" && Number.isFinite(Number(value)));
  const ordered = numeric ? values.toSorted((a, b) => a - b) : values;
  const x = numeric
    ? { type: "linear", bounds: "data", afterBuildTicks: (axis) => { axis.ticks = ordered.map((v) => ({ value: Number(v) })); } }
    : { type: "category", labels: ordered.map((value) => shorten(value, 14)), offset: true };
  addChart(parent, figure.title, 230, {
    type: "lineWithErrorBars",
    data: {
      datasets: protocols.map((label, protocol) => ({
        label: shorten(label, 32), ...lineStyle(protocol), pointRadius: 4, clip: false,
        data: ordered.map((value, i) => ({ x: numeric ? Number(value) : i, ...interval("y", figure, groupAt(protocol, value)) })),
      })),
    },
    options: {
      interaction: { mode: "index", intersect: false },
      scales: { x: { ...x, title: { display: true, text: key }, ticks: { maxRotation: 0 } }, y: valueAxis(figure) },
      plugins: { legend: { labels: { usePointStyle: true, boxHeight: 7 } }, tooltip: lineTooltip },
    },
  });
}

// timeChart plots valueOf(frame) for each group's replay, with a cursor at now().
function timeChart(parent, figure, groups, protocols, valueOf, now) {
  const cursor = {
    id: "cursor",
    afterDatasetsDraw({ ctx, chartArea, scales }) {
      ctx.save();
      ctx.fillStyle = ink;
      ctx.fillRect(scales.x.getPixelForValue(now()) - 0.5, chartArea.top, 1, chartArea.height);
      ctx.restore();
    },
  };
  return addChart(parent, figure.title, 200, {
    type: "line",
    data: {
      datasets: groups.map((group) => ({
        label: shorten(protocols[group.protocol], 32), ...lineStyle(group.protocol), borderWidth: 1.5, pointRadius: 0, clip: false,
        data: group.replay.frames.map((frame) => {
          const y = valueOf(frame);
          return { x: frame.time, y, text: y === null ? "n/a" : number(y) };
        }),
      })),
    },
    options: {
      interaction: { mode: "index", intersect: false },
      scales: {
        x: { type: "linear", min: 0, bounds: "data", title: { display: true, text: "time of sending (s)" }, ticks: { maxRotation: 0 } },
        y: valueAxis(figure),
      },
      plugins: { legend: { labels: { boxHeight: 0, boxWidth: 28 } }, tooltip: lineTooltip },
    },
    plugins: [cursor],
  });
}
