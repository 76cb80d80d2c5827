// Draws the page's charts, and saves its figures. charts.py makes their data.
"use strict";

const SAVED_WIDTH = 1000;
const MOST_COLUMNS = 3;
const NARROW = 420;  // pixels
const FONT = {family: "system-ui, Arial, sans-serif", size: 13, color: "#1c2530"};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d"]],
};

const bytesOf = text => Uint8Array.from(atob(text), letter => letter.charCodeAt(0));

async function unpacked(text) {
  const stream = new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// A chart's arrays are packed, and stand in its traces by number.
function chartIn(figure) {
  const text = figure.querySelector("script").textContent, {arrays} = JSON.parse(text);
  return JSON.parse(text, (key, value) => {
    if (value?.array === undefined) return value ?? undefined;
    const Floats = value.kind === "<f8" ? Float64Array : Float32Array;
    return Array.from(new Floats(bytesOf(arrays[value.array]).buffer));
  });
}

function styled(axis) {
  return {
    ...structuredClone(axis), automargin: true, zeroline: false, showline: true, ticks: "outside",
    gridcolor: "#e8ebef", linecolor: "#56616e", exponentformat: "e",
    title: {...axis.title, standoff: 8, font: {size: 14}},
  };
}

function hovering(trace, layout) {
  if (trace.hoverinfo === "skip") return {};
  if (trace.type === "heatmap") {
    return {hovertemplate: "%{x:.5~g}, %{y:.5~g}: <b>%{z:.4~g}</b><extra></extra>"};
  }
  const name = "<extra>%{fullData.name}</extra>";
  if (trace.type === "bar") {
    const sizes = trace.orientation === "h" ? trace.x : trace.y;
    return {customdata: sizes, hovertemplate: `<b>%{customdata:.3~g}</b>${name}`};
  }
  const unit = layout.xaxis.title.text.match(/\(([\w°µ ]+)\)$/)?.[1] ?? "";
  return {hovertemplate: `<b>%{y:.6~g}</b> at %{x:.6~g} ${unit}${name}`};
}

// Where the names of bars would leave the bars no room, each goes above its own.
function nameAboveBars(panel, {data, layout}) {
  const names = layout.yaxis.ticktext;
  if (panel.clientWidth > NARROW || !names || data[0]?.orientation !== "h") return;
  Object.assign(layout.yaxis, {visible: false, range: [names.length - 0.6, -0.8]});
  layout.annotations = names.map((text, n) => ({
    text, x: 0, xref: "x domain", xanchor: "left", y: layout.yaxis.tickvals[n], yref: "y",
    yshift: 15, showarrow: false,
  }));
  layout.margin = {l: 12};
  for (const trace of data) trace.width = 0.3;
  panel.style.height = `${40 * names.length + 80}px`;
}

async function draw(figure) {
  const chart = chartIn(figure), grid = figure.querySelector(".panels");
  chart.columns = Math.min(chart.columns, MOST_COLUMNS);
  grid.style.setProperty("--columns", chart.columns);
  const panels = chart.panels.map(() => element("div", grid));
  for (const [n, {data, layout}] of chart.panels.entries()) {
    panels[n].style.height = `${Math.max(chart.height, 200)}px`;
    nameAboveBars(panels[n], {data, layout});
    await Plotly.newPlot(panels[n], data.map(trace => ({...trace, ...hovering(trace, layout)})), {
      ...layout, font: FONT, showlegend: false, barmode: "overlay", hovermode: "closest",
      title: {...layout.title, font: {size: 14}}, hoverlabel: {namelength: -1},
      margin: {l: 60, r: 16, t: layout.title.text ? 34 : 24, b: 44, ...layout.margin},
      xaxis: styled(layout.xaxis), yaxis: styled(layout.yaxis),
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",  // a finger scrolls
    }, CONFIG);
  }
  addLegend(figure.querySelector(".legend"), panels);
  shareZoom(panels);
  offer(figure, () => svgOf(chart, panels), () => csvOf(chart));
}

// One legend for all the panels. A click on an entry hides or shows its curves.
function addLegend(legend, panels) {
  const traces = panels.flatMap(panel => panel.data).filter(trace => trace.meta);
  for (const name of new Set(traces.map(trace => trace.meta))) {
    const trace = traces.find(each => each.meta === name);
    const entry = element("button", legend, {type: "button", ariaPressed: "true"});
    const key = element("i", entry), fill = trace.fillcolor ?? trace.marker?.color;
    if (trace.fillcolor || trace.type === "bar") key.style.background = fill;
    else if (trace.mode === "markers") Object.assign(key, {className: "dot"}).style.background = fill;
    else {
      const dash = {dash: "dashed", dashdot: "dashed", dot: "dotted"}[trace.line.dash] ?? "solid";
      Object.assign(key, {className: "line"}).style.borderTop = `2px ${dash} ${trace.line.color}`;
    }
    entry.append(name);
    entry.onclick = () => {
      const visible = entry.ariaPressed !== "true";
      entry.ariaPressed = String(visible);
      for (const panel of panels) {
        const which = panel.data.flatMap((each, n) => each.meta === name ? [n] : []);
        if (which.length) Plotly.restyle(panel, {visible}, which);
      }
    };
  }
}

// Panels against the same quantity zoom together.
function shareZoom(panels) {
  const kind = panel => JSON.stringify([panel.layout.xaxis.title.text, panel.layout.xaxis.range]);
  const kinds = panels.map(kind);
  panels.forEach((panel, n) => panel.on("plotly_relayout", () => {
    const range = panel.layout.xaxis.range;
    panels.forEach((other, m) => {
      if (kinds[m] === kinds[n] && String(other.layout.xaxis.range) !== String(range)) {
        Plotly.relayout(other, {"xaxis.range": [...range]});
      }
    });
  }));
}

// The panels as they are now zoomed, in one picture with a legend.
async function svgOf(chart, panels) {
  const rows = Math.ceil(panels.length / chart.columns), listed = new Set(), data = [];
  const xgap = panels.some(panel => panel.data[0]?.orientation === "h") ? 0.45 : 0.22;
  const layout = {
    font: FONT, barmode: "overlay", shapes: [], annotations: [],
    margin: {l: 70, r: 20, t: 30, b: 50},
    legend: {orientation: "h", yref: "container", y: 1, yanchor: "top", traceorder: "normal"},
    grid: {rows, columns: chart.columns, pattern: "independent", xgap, ygap: 0.28},
  };
  panels.forEach((panel, n) => {
    const own = axis => axis.replace(/^[xy]/, letter => letter + (n ? n + 1 : ""));
    for (const axis of "xy") {
      layout[own(axis).replace(axis, `${axis}axis`)] = structuredClone(panel.layout[`${axis}axis`]);
    }
    for (const kind of ["shapes", "annotations"]) {
      for (const each of panel.layout[kind] ?? []) {
        layout[kind].push({...each, xref: own(each.xref), yref: own(each.yref)});
      }
    }
    layout.annotations.push({
      text: panel.layout.title.text || " ", showarrow: false, x: 0.5, y: 1, yanchor: "bottom",
      xref: own("x domain"), yref: own("y domain"),
    });
    for (const trace of panel.data) {
      const showlegend = Boolean(trace.meta) && !listed.has(trace.meta);
      const nothing = trace.x.length ? {} : {x: [null], y: [null]};  // so that it is listed
      listed.add(trace.meta);
      data.push({...trace, ...nothing, showlegend, xaxis: own("x"), yaxis: own("y")});
    }
  });
  const size = {width: SAVED_WIDTH, height: rows * Math.max(chart.height, 240) + 60};
  const address = await Plotly.toImage({data, layout}, {format: "svg", ...size});
  return decodeURIComponent(address.slice(address.indexOf(",") + 1));
}

function csvOf(chart) {
  const plain = text => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const cell = value => typeof value === "number" ? String(Number(value.toPrecision(10)))
    : `"${plain(value).replace(/^\s*[-=+@]/, "'$&").replaceAll('"', '""')}"`;
  const rows = [["panel", "curve", "x axis", "x", "y axis", "y", "z"]];
  for (const {data, layout: {title, xaxis, yaxis}} of chart.panels) {
    const shown = (axis, value) => axis.ticktext?.[axis.tickvals.indexOf(value)] ?? value;
    const add = (trace, x, y, z = "") => Number.isNaN(x + y) || rows.push([
      title.text, trace.name ?? "", xaxis.title.text, shown(xaxis, x), yaxis.title.text, shown(yaxis, y), z,
    ]);
    const middle = (edges, n) => (edges[n] + edges[n + 1]) / 2;
    for (const trace of data) {
      if (!trace.z) trace.x.forEach((x, n) => add(trace, x, trace.y[n]));
      else trace.z.forEach((row, m) => row.forEach((z, n) => add(trace, middle(trace.x, n), middle(trace.y, m), z)));
    }
  }
  return "\ufeff" + rows.map(row => row.map(cell).join(",")).join("\n") + "\n";
}

async function pngOf(svg) {
  const picture = new Image();
  picture.src = "data:image/svg+xml," + encodeURIComponent(svg);
  await picture.decode();
  const canvas = document.createElement("canvas");
  Object.assign(canvas, {width: 3 * picture.width, height: 3 * picture.height});
  canvas.getContext("2d").drawImage(picture, 0, 0, canvas.width, canvas.height);
  return new Promise(done => canvas.toBlob(done));
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function offer(figure, svg, csv) {
  const makers = {svg, png: async () => pngOf(await svg()), csv};
  const bar = element("span", figure.querySelector("figcaption"), {className: "save", textContent: "Save as "});
  for (const [format, make] of Object.entries(makers).filter(([, make]) => make)) {
    const onclick = async () => download(`${figure.id}.${format}`, await make());
    element("button", bar, {type: "button", textContent: format.toUpperCase(), onclick});
  }
}

addEventListener("DOMContentLoaded", async () => {
  const library = document.getElementById("plotly");
  if (library) element("script", document.head, {textContent: await unpacked(library.textContent)});
  for (const figure of document.querySelectorAll("figure")) {
    if (figure.querySelector(".panels")) await draw(figure);
    else offer(figure, () => new XMLSerializer().serializeToString(figure.querySelector("svg")));
  }
  document.body.dataset.drawn = "true";
});
