// Elements are built only here. Strings become text nodes and never markup,
// because labels are users' text.

const $ = (selector) => document.querySelector(selector);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// setOptions fills a chooser, which is then read by selectedIndex.
function setOptions(select, labels) {
  const before = select.selectedIndex;
  select.replaceChildren(...labels.map((label) => html("option", {}, label)));
  select.selectedIndex = before >= 0 && before < labels.length ? before : 0;
  return select;
}

// number shows three digits, or all that stand before the point.
const number = (x) =>
  x.toLocaleString("en", Math.abs(x) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });

function sheetTable(sheet) {
  const head = html("tr", {},
    ...sheet.stubs.map((stub) => html("th", { class: "stub", scope: "col" }, stub)),
    ...sheet.columns.map((column) => html("th", { colspan: 2, scope: "col" }, column)));
  const body = html("tbody");
  for (const row of sheet.rows) {
    body.append(html("tr", { class: row.gap ? "gap" : "" },
      ...row.labels.map((label) => html("th", { scope: "row" }, label)),
      ...row.cells.flatMap((cell) => [
        html("td", { class: cell.clear ? "mean clear" : "mean" }, cell.mean),
        html("td", { class: "margin" }, (cell.margin && `± ${cell.margin}`) + (cell.clear ? " *" : "")),
      ])));
  }
  const caption = sheet.title ? [html("caption", {}, sheet.title)] : [];
  return html("div", { class: "sheet", tabindex: 0 }, html("table", {}, ...caption, html("thead", {}, head), body));
}
