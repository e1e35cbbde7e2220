// Draws the plots from `data`, whose arrays have the last axis changing fastest.
// With `data.planes` they hold no grid of all the axes, but a plane for each, in which the others are at `home`.
"use strict";

const FITTED = 0, CHECK = 1, FAILED = 2;
const MOST_MARKS = 3000;
const NEAR = 0.1; // of an axis's span

const { axes, outputs } = data;
const main = axes.at(-1), others = axes.slice(0, -1), kinds = unpack(data.kinds);
for (const output of outputs) {
  for (const key of ["values", "solver", "std", "extrapolated", "runs", "actual", "fitted", "error", "linearError"]) {
    output[key] = unpack(output[key]);
  }
  if (!data.measured) output.solver = output.values;
  output.title = ["cl", "cd", "cm"].includes(output.name) ? output.name.toUpperCase() : plain(output.name);
}
axes.reduceRight((stride, axis) => {
  const scale = axis.log ? Math.log : Number, low = scale(axis.levels[0]);
  axis.share = (value) => (scale(value) - low) / (scale(axis.levels.at(-1)) - low);
  Object.assign(axis, { stride, runs: unpack(axis.runs), validation: unpack(axis.validation) });
  axis.at = axis.home;
  return stride * axis.levels.length;
}, 1);
if (data.planes) {
  others.reduce((start, axis) => {
    Object.assign(axis, { start, stride: main.levels.length });
    return start + axis.levels.length * axis.stride;
  }, 0);
}
let across = others[0];

function scaleOf(axis) {
  const text = plain(axis.name) + (axis.unit ? `, ${axis.unit}` : "");
  return axis.log ? { title: { text }, type: "log", dtick: "D2", tickformat: "~s" } : { title: { text } };
}

const wholeOf = (axis) => ({ ...scaleOf(axis), range: [axis.levels[0], axis.levels.at(-1)].map(axis.log ? Math.log10 : Number) });

// The first cell of the slice that the selectors choose, with the `free` axes at their start.
function origin(...free) {
  const step = (axis) => (free.includes(axis) ? 0 : axis.at * axis.stride);
  return data.planes ? across.start + step(across) : others.reduce((sum, axis) => sum + step(axis), 0);
}
const along = (values, start) => Array.from(values.subarray(start, start + main.levels.length));

// Rows of the runs on that slice and near it. Where the slice has a sweep of its own, the others are clutter.
function runsAround(...free) {
  const fixed = others.filter((axis) => !free.includes(axis)), on = [], near = [];
  kinds.forEach((_, row) => {
    const gaps = fixed.map((axis) => Math.abs(axis.share(axis.runs[row]) - axis.share(axis.levels[axis.at])));
    const gap = Math.max(0, ...gaps);
    if (gap <= NEAR * Math.sqrt(fixed.length)) (gap < 1e-5 ? on : near).push(row);
  });
  return [on.slice(0, MOST_MARKS), on.length > 15 ? [] : near.slice(0, free.length ? MOST_MARKS : 150)];
}

// The solver's surrogate at a run, multilinear between the page's values. `onSlice` moves it to the chosen slice.
function surrogateAt(output, row, onSlice) {
  if (data.planes && !onSlice) return output.fitted[row];
  let corners = [[data.planes ? origin() : 0, 1]];
  for (const axis of data.planes ? [main] : axes) {
    const value = onSlice && axis !== main ? axis.levels[axis.at] : axis.runs[row];
    const above = axis.levels.findIndex((level) => level >= value);
    const cell = above < 0 ? axis.levels.length - 2 : Math.max(above - 1, 0);
    const [left, right] = [cell, cell + 1].map((at) => axis.share(axis.levels[at]));
    const t = (axis.share(value) - left) / (right - left);
    corners = corners.flatMap(([at, weight]) => [
      [at + cell * axis.stride, weight * (1 - t)], [at + (cell + 1) * axis.stride, weight * t],
    ]).filter(([, weight]) => Math.abs(weight) > 1e-9);
  }
  return corners.reduce((sum, [at, weight]) => sum + weight * output.solver[at], 0);
}

// The 95% band of a curve, cut off at `floor`.
function band(x, y, std, floor) {
  const cells = range(std.length).filter((at) => Number.isFinite(y[at] + std[at])), outline = pick(x, cells);
  const edge = (sign) => cells.map((at) => Math.max(y[at] + sign * 1.96 * std[at], floor));
  return { ...line([...outline, ...outline.toReversed()], [...edge(1), ...edge(-1).reverse()], { width: 0 }),
    fill: "toself", fillcolor: "rgba(23,105,170,0.17)", hoverinfo: "skip" };
}

const modelLines = (x, y, extrapolated, name) => [
  line(x, y, { dash: "dot", width: 1.5 }, "beyond data"),
  line(x, y.map((value, at) => (extrapolated[at] ? null : value)), { width: 2 }, name),
];
const solverLine = (x, y) => line(x, y, { color: GREY, dash: "dash", width: 1.5 }, "solver");

function drawCurves() {
  const start = origin(), [on, near] = runsAround();
  const ofKind = (rows, kind) => rows.filter((row) => kinds[row] === kind);
  // A quantity is an output or the main axis: its curve, and its value at a run.
  const abscissa = { output: null, curve: main.levels, solver: main.levels, on: (row) => main.runs[row], near: (row) => main.runs[row] };
  const quantity = (output) => ({
    output,
    curve: along(output.values, start),
    solver: along(output.solver, start),
    on: (row) => output.runs[row],
    near: (row) => output.runs[row] + surrogateAt(output, row, true) - surrogateAt(output, row, false),
  });

  function traces(output, other) {
    const own = quantity(output), std = along(output.std, start), extrapolated = along(output.extrapolated, start);
    const [ink, size] = data.measured ? [GREY, 3.5] : [INK, 5.5];
    return [
      band(other.curve, own.curve, std, output.name === "cd" ? 0 : -Infinity),
      ...(data.measured ? [solverLine(other.solver, own.solver)] : []),
      ...modelLines(other.curve, own.curve, extrapolated, data.measured ? "fused" : "surrogate"),
      ...[[FITTED, "circle", ink, "run"], [CHECK, "diamond", AMBER, "check"]].flatMap(([kind, symbol, color, name]) => [
        marks(ofKind(on, kind).map(other.on), ofKind(on, kind).map(own.on), { symbol, color, size }, name),
        marks(ofKind(near, kind).map(other.near), ofKind(near, kind).map(own.near),
          { symbol: `${symbol}-open`, color, size: size + 0.5 }, `${name} nearby`),
      ]),
      ...(data.measured ? measuredTraces(other.output, output) : []),
    ];
  }

  outputs.forEach((output, index) => {
    const crosses = [[on, "x", "failed"], [near, "x-open", "failed nearby"]].map(([rows, symbol, name]) => {
      const failed = ofKind(rows, FAILED), heights = failed.map((row) => surrogateAt(output, row, true));
      return marks(pick(main.runs, failed), heights, { symbol, color: RED, size: 8 }, name);
    });
    draw("curves", index, [...traces(output, abscissa), ...crosses], scaleOf(main), titled(output.title));
  });
  const [lift, drag] = ["cl", "cd"].map((name) => outputs.find((output) => output.name === name));
  if (lift && drag) {
    const polar = traces(drag, quantity(lift))
      .map((trace) => ({ ...trace, x: trace.y, y: trace.x, error_x: trace.error_y, error_y: trace.error_x }));
    draw("curves", outputs.length, polar, titled("CD"), titled("CL"));
  }
}

function drawLoops() {
  const gap = (loop) => Math.hypot(...others.map((axis) => axis.share(loop.at[axis.name]) - axis.share(axis.levels[axis.at])));
  const loop = data.loops.reduce((nearest, each) => (gap(each) < gap(nearest) ? each : nearest));
  const text = others.map((axis) => `${plain(axis.name)} ${short(loop.at[axis.name])}`).join(", ");
  const fittedLast = loop.branches.toSorted((one, other) => one.fitted - other.fitted);
  outputs.forEach((output, index) => {
    const traces = fittedLast.map(({ name, fitted, x, y }) => ({
      ...line(x, y[index], fitted ? {} : { color: AMBER, dash: "dash" }, fitted ? `${name}, fitted` : name),
      mode: "lines+markers", marker: { size: 5 },
    }));
    const legend = { orientation: "h", x: 0.5, xanchor: "center", y: 0, yref: "container", yanchor: "bottom" };
    draw("loops", index, traces, scaleOf(main), titled(output.title),
      { title: { text, font: { size: 14 } }, showlegend: true, legend });
  });
}

function drawMaps() {
  const start = origin(across), rows = runsAround(across).flat();
  const size = rows.length > 600 || data.measured ? 2.5 : 5, rim = { color: "white", width: size / 8 };
  const runs = [[FITTED, "circle", INK, "run"], [CHECK, "diamond", AMBER, "check"], [FAILED, "x", RED, "failed"]]
    .map(([kind, symbol, color, name]) => {
      const own = rows.filter((row) => kinds[row] === kind);
      const marker = { symbol, color, size: size + 1.5 * kind, line: rim };
      return { ...marks(pick(main.runs, own), pick(across.runs, own), marker, name), cliponaxis: false };
    });
  ["values", "std"].forEach((key, half) => outputs.forEach((output, index) => {
    const z = across.levels.map((_, at) => {
      const first = start + at * across.stride;
      return along(output[key], first).map((value, cell) => (output.extrapolated[first + cell] ? null : value));
    });
    const map = {
      type: "heatmap", x: main.levels, y: across.levels, z, name: "", colorscale: half ? "YlOrRd" : "Viridis",
      reversescale: half > 0, colorbar: { thickness: 10, exponentformat: "e" },
    };
    const title = { text: half ? `standard deviation of ${output.title}` : output.title, font: { size: 14 } };
    const places = data.measured ? [measuredPlaces(output)] : [];
    draw("maps", half * outputs.length + index, [map, ...runs, ...places], wholeOf(main), wholeOf(across), { title });
  }));
}

function drawFigures() {
  Object.entries(data.figures).forEach(([label, packed], index) => {
    const acrossOf = (values) =>
      (across ? across.levels.map((_, at) => values[(origin(across) + at * across.stride) / main.levels.length]) : [values[0]]);
    const y = acrossOf(unpack(packed)), solver = data.measured ? acrossOf(unpack(data.solverFigures[label])) : [];
    const beside = Number.isFinite(solver[0]) ? ` (solver ${short(solver[0])})` : "";
    const text = !y.some(Number.isFinite) ? "not within the data" : across ? "" : short(y[0]) + beside;
    const annotations = [{ text, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5, font: { size: 20 } }];
    const curve = text ? [] : [{ ...line(across.levels, y, {}, ""), mode: "lines+markers", marker: { size: 3 } }];
    if (!text && data.measured) curve.push(solverLine(across.levels, solver));
    const hidden = { visible: false }, title = { text: label, font: { size: 14 } };
    draw("figures", index, curve, text ? hidden : scaleOf(across), text ? hidden : {}, { title, annotations });
  });
}

function drawCloser() {
  outputs.forEach((output, index) => {
    const lead = Array.from(output.error, (error, row) => Math.abs(output.linearError[row]) - Math.abs(error));
    const rows = range(lead.length).filter((row) => Number.isFinite(lead[row]));
    const widest = Math.max(1e-30, ...rows.map((row) => Math.abs(lead[row])));
    const sides = [[1, "circle", BLUE, "surrogate"], [-1, "square", AMBER, "baseline"]].map(([sign, symbol, color, name]) => {
      const own = rows.filter((row) => sign * lead[row] > 0);
      const size = own.map((row) => 4 + 13 * Math.sqrt(Math.abs(lead[row]) / widest));
      return marks(pick(main.validation, own), pick(across ? across.validation : lead, own), { symbol, color, size }, name);
    });
    const title = { text: `${output.title}: surrogate closer at ${sides[0].x.length} of ${rows.length}`, font: { size: 14 } };
    draw("closer", index, sides, scaleOf(main), across ? scaleOf(across) : titled("lead of the surrogate"), { title });
  });
}

function drawHistory() {
  outputs.forEach((output, index) => {
    const curve = line(data.curve.map((step) => step.runs), data.curve.map((step) => step.errors[output.name]), {}, "");
    const wide = curve.x.at(-1) > 20 * curve.x[0];
    draw("history", index, [{ ...curve, mode: "lines+markers" }], titled("runs", { type: wide ? "log" : "linear" }),
      titled(`RMS error of ${output.title}`, { rangemode: "tozero" }));
  });
}

function drawParity() {
  outputs.forEach((output, index) => {
    const actual = Array.from(output.actual), known = actual.filter(Number.isFinite);
    const diagonal = [Math.min(...known), Math.max(...known)];
    const points = marks(actual, actual.map((value, row) => value + output.error[row]), { color: BLUE, size: 5 }, "");
    draw("parity", index, [line(diagonal, diagonal, { color: "#b9c3ce", width: 1 }, ""), points],
      titled(`${output.title}, actual`), titled(`${output.title}, predicted`));
  });
}

function drawSlice() {
  drawCurves();
  if (data.measured) drawCorrections();
  if (data.loops.length) drawLoops();
  if (across) drawMaps();
  drawFigures();
  if (document.getElementById("closer")) drawCloser();
}

function addSelector(name, labels, chosen, choose) {
  const label = document.getElementById("selectors").appendChild(document.createElement("label"));
  const select = document.createElement("select");
  select.append(...labels.map((text, index) => new Option(text, index, false, index === chosen)));
  select.onchange = () => { choose(select.selectedIndex); drawSlice(); };
  label.append(name, select);
  return select;
}

// Among planes, only the axis of the chosen one can be away from home.
function choosePlane(chosen) {
  across = chosen;
  if (!data.planes) return;
  planeSelector.selectedIndex = others.indexOf(chosen);
  for (const axis of others.filter((each) => each !== chosen)) {
    axis.at = axis.home;
    axis.selector.selectedIndex = axis.choices.indexOf(axis.home);
  }
}

for (const axis of others) {
  const swept = new Set(data.measured?.slices[others.indexOf(axis)]);
  axis.choices = range(axis.levels.length).filter((at) => axis.breakpointIndices.includes(at) || swept.has(at));
  const labels = axis.choices.map((at) => short(axis.levels[at]) + (swept.has(at) ? ", measured" : ""));
  axis.selector = addSelector(axis.name, labels, axis.choices.indexOf(axis.at), (index) => {
    axis.at = axis.choices[index];
    if (data.planes) choosePlane(axis);
  });
}
const planeSelector = others.length > 1 &&
  addSelector("Maps and characteristics across", others.map((axis) => axis.name), 0, (index) => choosePlane(others[index]));
drawSlice();
if (data.curve.length) drawHistory();
if (data.measured) drawMisses();
drawParity();
