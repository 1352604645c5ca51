// Reads a JSON list of {panel, answers}, and prints what each panel is given to draw. The transformations, the
// reduction of a stat, and each value's text and colour are the work of Grafana's own library.

const { readFileSync } = require("node:fs");
const { JSDOM } = require("jsdom");

// The library expects a browser when it loads.
const { window } = new JSDOM("", { url: "http://localhost/" });
for (const [name, value] of Object.entries({ window, document: window.document, navigator: window.navigator })) {
  Object.defineProperty(globalThis, name, { value, configurable: true });
}

// package.json holds d3-interpolate, which only blends colour scales, at 2: Node 18 cannot `require` a later one.
const grafana = require("@grafana/data");
const { lastValueFrom } = require("rxjs");
const { toFrames } = require("./frames.js");

const theme = grafana.createTheme();
const transformers = new Set(Object.values(grafana.standardTransformers));
grafana.standardTransformersRegistry.setInit(() =>
  [...transformers].map((transformation) => ({ id: transformation.id, name: transformation.name, transformation })),
);

// The panel's defaults, then its overrides. The library's `applyFieldOverrides` needs editors that only the app has.
function configure(frames, { defaults, overrides }) {
  for (const frame of frames) {
    for (const field of frame.fields) {
      field.state = null;
      field.config = { ...(field.type === "time" ? {} : defaults), ...field.config };
      for (const { matcher, properties } of overrides) {
        if (!grafana.getFieldMatcher(matcher)(field, frame, frames)) continue;
        for (const { id, value } of properties) field.config[id] = value;
      }
      field.display = grafana.getDisplayProcessor({ field, theme });
    }
  }
}

function cell(display) {
  const named = (name) => [name, theme.visualization.getColorByName(name)].includes(display.color);
  return { text: grafana.formattedValueToString(display), colour: ["green", "red", "orange"].find(named) ?? null };
}

function columns(frame, frames) {
  return frame.fields.map((field) => ({
    name: grafana.getFieldDisplayName(field, frame, frames),
    type: field.type,
    values: field.values,
    cells: field.type === "time" ? [] : field.values.map((value) => cell(field.display(value))),
  }));
}

function stats(data, fieldConfig, { reduceOptions }) {
  const shown = grafana.getFieldDisplayValues({ data, fieldConfig, reduceOptions, theme, replaceVariables: String });
  return shown.map(({ display }) => ({ ...cell(display), name: display.title }));
}

async function show({ panel, answers }) {
  const fieldConfig = { defaults: {}, overrides: [], ...panel.fieldConfig };
  const given = toFrames(panel.targets, answers);
  const frames = await lastValueFrom(grafana.transformDataFrame(panel.transformations ?? [], given));
  configure(frames, fieldConfig);
  return {
    frames: frames.map((frame) => columns(frame, frames)),
    stats: panel.type === "stat" ? stats(frames, fieldConfig, panel.options) : [],
  };
}

Promise.all(JSON.parse(readFileSync(0, "utf8")).map(show)).then((shown) => console.log(JSON.stringify(shown)));
