// Prometheus's answers as the data frames that Grafana's datasource hands to a panel. The datasource is half Go and
// needs a running Grafana, so this follows its behaviour: pkg/promlib/querydata/response.go for series, and
// packages/grafana-prometheus/src/result_transformer.ts for tables.

const field = (name, type, values, more = {}) => ({ name, type, values, config: {}, ...more });
const frame = (refId, fields) => ({ refId, fields, length: fields[0]?.values.length ?? 0 });
const points = (series) => series.values ?? [series.value];
const times = (series) => points(series).map(([seconds]) => 1000 * seconds);
const numbers = (series) => points(series).map(([, text]) => Number(text.replace("Inf", "Infinity")));

// One frame a series. An empty answer is one frame with no fields.
function asSeries({ refId, legendFormat }, answer) {
  if (answer.length === 0) return [frame(refId, [])];
  return answer.map((series) => {
    const legend = legendFormat?.replace(/{{\s*(\w+)\s*}}/g, (_, label) => series.metric[label] ?? "");
    const more = { labels: series.metric, config: legend ? { displayNameFromDS: legend } : {} };
    return frame(refId, [field("Time", "time", times(series)), field("Value", "number", numbers(series), more)]);
  });
}

// One frame a query, with a column a label. Beside other queries, an empty answer still has a time and a value column.
function asTable({ refId }, answer, alone) {
  if (alone && answer.length === 0) return frame(refId, []);
  const labels = [...new Set(answer.flatMap((series) => Object.keys(series.metric).sort()))];
  const column = (label) => answer.flatMap((series) => points(series).map(() => series.metric[label] ?? ""));
  return frame(refId, [
    field("Time", "time", answer.flatMap(times)),
    ...labels.map((label) => field(label, "string", column(label))),
    field(alone ? "Value" : `Value #${refId}`, "number", answer.flatMap(numbers)),
  ]);
}

exports.toFrames = (targets, answers) =>
  targets.flatMap((target, index) =>
    target.format === "table" ? asTable(target, answers[index], targets.length === 1) : asSeries(target, answers[index]),
  );
