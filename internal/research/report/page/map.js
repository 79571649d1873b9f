// The map of one run: nodes coloured by load, and the routes in use.

// The ramp darkens steadily, so it reads the same in grey and to any eye.
const ramp = [[255, 250, 222], [253, 200, 110], [237, 115, 75], [165, 40, 95], [50, 12, 75]];

function loadColour(percent) {
  const at = (Math.min(Math.max(percent, 0), 100) / 100) * (ramp.length - 1);
  const i = Math.min(Math.floor(at), ramp.length - 2);
  return `rgb(${ramp[i].map((from, c) => Math.round(from + (ramp[i + 1][c] - from) * (at - i))).join(" ")})`;
}

// The map is drawn in units of which its longer side has this many.
const side = 1000;

// layOut fits all positions of a replay to the map, north up, at one scale for both axes.
// spacing, if known, is the least distance between two nodes.
function layOut(frames, spacing) {
  let [left, right, bottom, top] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const frame of frames) {
    for (const [x, y] of frame.positions) {
      [left, right, bottom, top] = [Math.min(left, x), Math.max(right, x), Math.min(bottom, y), Math.max(top, y)];
    }
  }
  const metres = Math.max(right - left, top - bottom, 1);
  const scale = side / metres;
  const [width, height] = [(right - left) * scale, (top - bottom) * scale];
  const roomEach = Math.sqrt((Math.max(width, 200) * Math.max(height, 200)) / frames[0].load.length);
  return {
    metres, scale, width, height,
    radius: Math.min(spacing ? spacing * scale * 0.27 : Math.max(roomEach * 0.2, 4), 28),
    place: ([x, y]) => [(x - left) * scale, (top - y) * scale],
  };
}

function ruler({ metres, scale }, y) {
  const decade = 10 ** Math.floor(Math.log10(metres / 4));
  const length = decade * [5, 2, 1].find((step) => step * decade <= metres / 4);
  return svg("g", {},
    svg("path", { class: "ruler", d: `M0 ${y - 8}v8h${length * scale}v-8` }),
    svg("text", { x: length * scale + 12, y: y - 4, class: "length" }, `${number(length)} m`));
}

// nodeName gives a node's number, which scenarios and results use, and its id if it has one.
const nodeName = (n, mesh) => (mesh ? `${n} (${mesh.ids[n]})` : String(n));

class NetworkMap {
  // mesh is the scenario's map, if it has one.
  constructor(label, replay, mesh) {
    this.replay = replay;
    this.mesh = mesh;
    if (mesh) replay.frames[0].positions = mesh.positions;
    replay.frames.forEach((frame, i) => { frame.positions ??= replay.frames[i - 1].positions; });
    this.layout = layOut(replay.frames, mesh?.spacing);
    const { width, height, radius } = this.layout;
    const margin = radius * (mesh ? 2.6 : 1.4) + 6;
    this.status = html("span", { class: "aside" });
    this.drawing = svg("g");
    const picture = svg("svg", {
      role: "img", "aria-label": `Map of the nodes and routes under ${label}`,
      viewBox: `${-margin} ${-margin} ${Math.max(width, 400) + 2 * margin} ${height + 2 * margin + (mesh ? 0 : 48)}`,
    });
    if (mesh) {
      const places = mesh.positions.map(this.layout.place);
      picture.append(...meshLinks(mesh, places), this.drawing, meshLabels(mesh, places, this.layout));
    } else {
      picture.append(ruler(this.layout, height + margin + 34), this.drawing);
    }
    this.element = html("figure", {},
      html("figcaption", {}, html("span", {}, label), this.status),
      mesh ? html("div", { class: "window", tabindex: 0 }, picture) : picture);
  }

  // show draws one frame, with the routes of one flow, or of all if only is -1.
  show(index, only) {
    const frame = this.replay.frames[Math.min(index, this.replay.frames.length - 1)];
    const places = frame.positions.map(this.layout.place);
    const flows = this.replay.flows
      .map((flow, i) => ({ ...flow, path: frame.paths?.[i] ?? [] }))
      .filter((_, i) => only < 0 || i === only);
    const routed = flows.filter((flow) => flow.path.length > 1);
    const down = new Set(frame.down);
    this.drawing.classList.toggle("crowded", routed.length > 6);
    this.drawing.replaceChildren(
      ...routed.map((flow) => this.route(flow, places)),
      // With many flows nearly every node is an end, and the marks would say nothing.
      ...(flows.length > 6 ? [] : flows.flatMap((flow) => this.ends(flow, places))),
      ...places.map((place, n) => this.node(n, place, frame.load[n], down.has(n))));
    const peak = frame.load.reduce((a, b) => Math.max(a, b));
    this.status.textContent = `seed ${this.replay.seed} · ${routed.length}/${flows.length} flows routed · top load ${peak}%`;
  }

  route({ path, background }, places) {
    return svg("polyline", { class: background ? "route background" : "route", points: path.map((n) => places[n]).join(" ") },
      svg("title", {}, path.map((n) => nodeName(n, this.mesh)).join(" → ")));
  }

  ends({ src, dst, background }, places) {
    const style = background ? "end background" : "end";
    const r = this.layout.radius * 1.3;
    return [
      svg("circle", { class: style, cx: places[src][0], cy: places[src][1], r }),
      svg("rect", { class: style, x: places[dst][0] - r, y: places[dst][1] - r, width: 2 * r, height: 2 * r }),
    ];
  }

  node(n, [x, y], load, down) {
    const r = this.layout.radius;
    const node = svg("g", { transform: `translate(${x} ${y})` },
      svg("title", {}, `node ${nodeName(n, this.mesh)}: ${down ? "down" : `load ${load}%`}`),
      svg("circle", { class: "node", r, fill: down ? "#fff" : loadColour(load) }));
    if (down) {
      node.append(svg("path", { class: "cross", d: `M${-r} ${-r}L${r} ${r}M${r} ${-r}L${-r} ${r}` }));
    } else if (r >= 10) {
      node.append(svg("text", { "font-size": r * (n < 100 ? 1.05 : 0.8), fill: load > 53 ? "#fff" : ink }, String(n)));
    }
    return node;
  }
}
