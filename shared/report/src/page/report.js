"use strict";
// Only one page of rows is ever in the document, so the table is as quick for 20,000 as for ten.
const PAGE = 25;

function shown(value, column) {
  if (value === null) return "-";
  if (typeof value === "string") return value;
  if (["intersection", "entry_magnitude", "shared_loci", "allele_distance"].includes(column)) return String(value);
  if (column === "p_value" && value < 1e-300) return "<1e-300";
  return column === "p_value" && value < 1e-3 ? value.toExponential(1) : value.toFixed(4);
}

function makeTable(section, columns, rows) {
  const find = (selector) => section.querySelector(selector);
  const headers = [...section.querySelectorAll("table.all th")];
  const isText = (index) => headers[index].classList.contains("text");
  const naturalOrder = (index) => (isText(index) || ["p_value", "allele_distance"].includes(columns[index]) ? 1 : -1);
  // It is -1 while the rows are in no column's order.
  let sorted = columns.indexOf(section.dataset.sort);
  let order = naturalOrder(Math.max(0, sorted));
  let first = 0;

  function draw() {
    const wanted = find("input").value.toLowerCase();
    const has = (cell) => typeof cell === "string" && cell.toLowerCase().includes(wanted);
    const found = wanted ? rows.filter((row) => row.some(has)) : rows;
    const body = find("table.all tbody");
    body.replaceChildren();
    for (const row of found.slice(first, first + PAGE)) {
      const line = body.insertRow();
      line.className = row[columns.length] ? "significant" : "";
      const cell = (column, i) => ({ textContent: shown(row[i], column), className: headers[i].className });
      columns.forEach((column, i) => Object.assign(line.insertCell(), cell(column, i)));
    }
    const last = Math.min(first + PAGE, found.length);
    find("output").textContent = `${Math.min(first + 1, last)} to ${last} of ${found.length}`;
    find(".previous").disabled = first === 0;
    find(".next").disabled = last === found.length;
    headers.forEach((header, i) => (header.ariaSort = i !== sorted ? null : order > 0 ? "ascending" : "descending"));
  }
  const turnTo = (row) => {
    first = row;
    draw();
  };

  headers.forEach((header, i) =>
    header.addEventListener("click", () => {
      order = i === sorted ? -order : naturalOrder(i);
      sorted = i;
      rows.sort((a, b) => (a[i] === null) - (b[i] === null) || order * ((a[i] > b[i]) - (a[i] < b[i])));
      turnTo(0);
    }),
  );
  find("input").addEventListener("input", () => turnTo(0));
  find(".previous").addEventListener("click", () => turnTo(first - PAGE));
  find(".next").addEventListener("click", () => turnTo(first + PAGE));
  draw();
}

function drawPlot(canvas, columns, rows) {
  const [ioq, significant, chance] = [columns.indexOf("ioq"), columns.length, columns.length + 1];
  const ranked = [...rows].sort((a, b) => b[ioq] - a[ioq]);
  const [width, height, scale] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  Object.assign(canvas, { width: width * scale, height: height * scale });
  const pen = canvas.getContext("2d");
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(`--${name}`);
  pen.scale(scale, scale);

  // Among many entries the few best matter most, so ranks are then spaced by their logarithm.
  const many = ranked.length > 50;
  const [left, right, top, bottom] = [60, width - 20, 10, height - 42];
  const along = (rank) => (many ? Math.log(rank) / Math.log(ranked.length) : (rank - 0.5) / ranked.length);
  const x = (rank) => left + 10 + along(rank) * (right - left - 20);
  const y = (score) => bottom - score * (bottom - top);
  const label = (text, atX, atY) => {
    Object.assign(pen, { fillStyle: "#4a5563", font: "12px system-ui, sans-serif", textAlign: "center" });
    pen.fillText(text, atX, atY);
  };
  for (const score of [0, 0.2, 0.4, 0.6, 0.8, 1]) {
    pen.fillStyle = colour("rule");
    pen.fillRect(left, y(score), right - left, 1);
    label(score.toFixed(1), left - 16, y(score) + 4);
  }
  for (let rank = 1; rank <= ranked.length; rank = many ? rank * 10 : rank + 1) label(rank, x(rank), bottom + 16);
  label("entries, from the highest IoQ", (left + right) / 2, height - 6);
  label("IoQ", 14, y(0.5) + 4);

  // Many entries fall on one pixel, which is drawn once.
  const drawn = new Set();
  const once = (name, atX, atY, paint) => {
    const pixel = `${name} ${Math.round(atX)} ${Math.round(atY)}`;
    if (drawn.has(pixel)) return;
    drawn.add(pixel);
    pen.fillStyle = colour(name);
    paint(atX, atY);
  };
  const dot = (atX, atY) => {
    pen.beginPath();
    pen.arc(atX, atY, many ? 2.5 : 4, 0, 2 * Math.PI);
    pen.fill();
  };
  const dash = (atX, atY) => pen.fillRect(atX - (many ? 3 : 10), atY - 1, many ? 6 : 20, 2);
  ranked.forEach((row, i) => once(row[significant] ? "match" : "other", x(i + 1), y(row[ioq]), dot));
  ranked.forEach((row, i) => row[chance] !== null && once("chance", x(i + 1), y(row[chance]), dash));
}

function fill(section) {
  const columns = [...section.querySelectorAll("table.all th")].map((header) => header.textContent);
  const rows = JSON.parse(section.querySelector("script").textContent);
  const canvas = section.querySelector("canvas");
  const plot = () => canvas?.clientWidth && drawPlot(canvas, columns, rows);
  makeTable(section, columns, rows);
  plot();
  addEventListener("resize", plot);
}

// Among many samples, each is folded away, and is drawn when it is first opened.
for (const section of document.querySelectorAll("section.query")) {
  const fold = section.closest("details");
  if (!fold || fold.open) fill(section);
  else fold.addEventListener("toggle", () => fill(section), { once: true });
}
for (const link of document.querySelectorAll("a[href^='#sample']")) {
  link.addEventListener("click", () => (document.querySelector(link.hash).open = true));
}
