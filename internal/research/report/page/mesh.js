// What a scenario's map adds to the drawing: its links, and its nodes' ids.

// gradeOf judges a link by the delivery of its worse direction. The legend has the same bounds.
const gradeOf = (percent) => (percent >= 80 ? "good" : percent >= 50 ? "fair" : "poor");

// meshLinks draws one path for each grade, which stays quick with any number of links.
function meshLinks({ links }, places) {
  const lines = { good: [], fair: [], poor: [] };
  for (const [a, b, percent] of links) lines[gradeOf(percent)].push(`M${places[a]}L${places[b]}`);
  return Object.entries(lines).map(([grade, list]) => svg("path", { class: `link ${grade}`, d: list.join("") }));
}

// shortIDs keeps the end of a long id, which is where addresses differ.
function shortIDs(ids) {
  const longest = 9;
  return ids.map((id) => [...id]).map((letters) =>
    (letters.length > longest ? ["…", ...letters.slice(1 - longest)] : letters).join(""));
}

// meshLabels writes each id below its node, as large as the room between nodes allows.
function meshLabels({ ids, spacing }, places, { radius, scale }) {
  const labels = shortIDs(ids);
  const letters = labels.reduce((most, label) => Math.max(most, label.length), 1);
  const size = Math.min(radius * 1.25, (1.9 * spacing * scale) / letters);
  return svg("g", { class: "ids", "font-size": size, "stroke-width": size / 4 },
    ...labels.map((label, n) => svg("text", { x: places[n][0], y: places[n][1] + radius + 0.65 * size }, label)));
}
