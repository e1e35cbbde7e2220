// Draws the measurements of `data.measured`, and the correction that they make. report.js calls these.
"use strict";

const measured = data.measured;
measured.x = measured.x.map(unpack);
for (const columns of measured.outputs) {
  for (const key of Object.keys(columns)) columns[key] = unpack(columns[key]);
}
const measurementsOf = (output) => measured.outputs[outputs.indexOf(output)];
const hasValue = (output) => (row) => Number.isFinite(measurementsOf(output).values[row]);

// Rows of an output's measurements on the slice and, if it has no sweep of its own, near it.
function measuredAround(output, ...free) {
  const fixed = range(others.length).filter((index) => !free.includes(others[index])), on = [], near = [];
  const gap = (index, row) => {
    const axis = others[index];
    return Math.abs(axis.share(measured.x[index][row]) - axis.share(axis.levels[axis.at]));
  };
  for (const row of range(measured.file.length).filter(hasValue(output))) {
    if (fixed.every((index) => measured.slices[index][row] === others[index].at)) on.push(row);
    else if (fixed.every((index) => gap(index, row) <= NEAR * Math.sqrt(fixed.length))) near.push(row);
  }
  return [on.slice(0, MOST_MARKS), on.length > 5 && !free.length ? [] : near.slice(0, MOST_MARKS)];
}

// A curve of this slice at a measurement's own place along it.
function onCurve(values, row) {
  const curve = along(values, origin()), x = measured.x.at(-1)[row];
  const above = main.levels.findIndex((level) => level >= x);
  const cell = above < 0 ? curve.length - 2 : Math.max(above - 1, 0);
  const t = (x - main.levels[cell]) / (main.levels[cell + 1] - main.levels[cell]);
  return (1 - t) * curve[cell] + t * curve[cell + 1];
}

// What to plot of a measurement. One from a slice nearby is moved along the fused model.
function measuredValue(output, row, isNear) {
  if (!output) return measured.x.at(-1)[row];
  const { values, fused } = measurementsOf(output);
  return values[row] + (isNear ? onCurve(output.values, row) - fused[row] : 0);
}

function bars(sizes) {
  return { type: "data", array: sizes, visible: sizes.some((size) => size > 0), color: GREEN, thickness: 1, width: 0 };
}

function measuredMarks(rows, x, y, isNear) {
  const marker = { symbol: isNear ? "square-open" : "square", color: GREEN, size: 5.5 };
  const text = rows.map((row) => plain(measured.files[measured.file[row]]));
  return { ...marks(x, y, marker, isNear ? "measured nearby" : "measured"), text };
}

// The measurements of `y` against the output `x`, or against the main axis if that is null.
function measuredTraces(x, y) {
  return measuredAround(y).map((found, isNear) => {
    const rows = x ? found.filter(hasValue(x)) : found;
    const values = (output) => rows.map((row) => measuredValue(output, row, isNear));
    const sizes = (output) => rows.map((row) => (output ? 1.96 * measurementsOf(output).std[row] : 0));
    return { ...measuredMarks(rows, values(x), values(y), isNear), error_x: bars(sizes(x)), error_y: bars(sizes(y)) };
  });
}

// Where an output was measured, for a map across the chosen axis.
function measuredPlaces(output) {
  const rows = measuredAround(output, across).flat();
  const trace = measuredMarks(rows, pick(measured.x.at(-1), rows), pick(measured.x[others.indexOf(across)], rows));
  return { ...trace, marker: { ...trace.marker, size: 5, line: { color: "white", width: 0.6 } }, cliponaxis: false };
}

const measuredOutputs = () => outputs.filter((output) => measurementsOf(output).values.some(Number.isFinite));

// A slice shows only some of the measurements, and among many axes perhaps none.
function drawMisses() {
  measuredOutputs().forEach((output, index) => {
    const own = measurementsOf(output), rows = range(own.values.length).filter(hasValue(output)).slice(0, MOST_MARKS);
    const traces = [["solver", "circle-open", GREY], ["fused", "circle", BLUE]].map(([name, symbol, color]) =>
      marks(pick(measured.x.at(-1), rows), rows.map((row) => own[name][row] - own.values[row]), { symbol, color, size: 5 }, name));
    draw("misses", index, traces, scaleOf(main), titled(`${output.title}, model less measurement`));
  });
}

function drawCorrections() {
  measuredOutputs().forEach((output, index) => {
    // Drag grows tenfold at the stall, which would hide its correction everywhere else.
    const isRelative = output.name === "cd" && !output.solver.some((value) => value <= 0);
    const scale = (solver) => (isRelative ? 100 / solver : 1);
    const change = (value, solver) => (value - solver) * scale(solver);
    const corrected = (start) => along(output.values, start).map((value, at) => change(value, output.solver[start + at]));
    const label = `${output.title}, fused less solver${isRelative ? ", %" : ""}`;

    const start = origin(), curve = corrected(start), own = measurementsOf(output);
    const std = along(output.std, start).map((size, at) => size * scale(output.solver[start + at]));
    const points = measuredAround(output).map((rows, isNear) => {
      const solver = (row) => (isNear ? onCurve(output.solver, row) : own.solver[row]);
      const y = rows.map((row) => change(measuredValue(output, row, isNear), solver(row)));
      const sizes = rows.map((row) => 1.96 * own.std[row] * scale(solver(row)));
      return { ...measuredMarks(rows, pick(measured.x.at(-1), rows), y, isNear), error_y: bars(sizes) };
    });
    const traces = [band(main.levels, curve, std, isRelative ? -100 : -Infinity), ...modelLines(
      main.levels, curve, along(output.extrapolated, start), "correction"), ...points];
    draw("corrections", index, traces, scaleOf(main), titled(label, { rangemode: "tozero", zerolinecolor: GREY }));

    if (!across) return;
    const z = across.levels.map((_, at) => {
      const first = origin(across) + at * across.stride;
      return corrected(first).map((value, cell) => (output.extrapolated[first + cell] ? null : value));
    });
    const map = {
      type: "heatmap", x: main.levels, y: across.levels, z, name: "", zmid: 0,
      colorscale: [[0, BLUE], [0.5, "white"], [1, RED]], colorbar: { thickness: 10, exponentformat: "e" },
    };
    draw("correction-maps", index, [map, measuredPlaces(output)], wholeOf(main), wholeOf(across),
      { title: { text: label, font: { size: 14 } } });
  });
}
