// Draws each element that has a `data-figure` (see `Plot.packed`) when it comes into view.
// In a report, plotly.js is packed in the page in the same way; the daemon serves it as a script of its own.
"use strict";

(() => {
  const axis = { gridcolor: "#e8ecef", zerolinecolor: "#c9d1d8", automargin: true, title: { standoff: 6 } };
  const look = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2733" },
    margin: { l: 58, r: 8, t: 28, b: 24 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", itemsizing: "constant", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    modebar: { bgcolor: "rgba(255,255,255,0)", color: "#8794a0", activecolor: "#005c91" },
    xaxis: axis,
    yaxis: { ...axis, exponentformat: "none" },
  };
  // The buttons are listed, so that no version of plotly can add one that sends data elsewhere.
  const settings = () => ({
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    displayModeBar: true,
    displaylogo: false,
    showTips: false,
    doubleClick: "reset",
  });
  // On a touch screen a drag scrolls the page, until the zoom button is pressed.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  // By turbine, the period that its plots over time are zoomed to.
  const zooms = new WeakMap();
  // A plot follows its own box, which also changes when a scroll bar appears or its section is opened.
  const resizer = new ResizeObserver((entries) => entries.forEach(({ target }) => fit(target)));
  let library;

  function fit(plot) {
    const [width, height] = [plot.clientWidth, plot.clientHeight];
    if (width && (width !== plot.layout.width || height !== plot.layout.height)) {
      Plotly.relayout(plot, { width, height });
    }
  }

  function unpack(packed) {
    const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  }

  async function loadLibrary() {
    const holder = document.querySelector("[data-plotly]");
    if (!window.Plotly && holder) {
      const script = document.createElement("script");
      script.textContent = await unpack(holder.dataset.plotly);
      document.head.append(script);
    }
  }

  function applyZoom(plot, turbine) {
    const range = zooms.get(turbine);
    if (range && String(range) !== String(plot.layout.xaxis.range)) {
      return Plotly.relayout(plot, { "xaxis.range": [...range] });
    }
  }

  async function zoomWithOthers(plot) {
    const turbine = plot.closest(".turbine-plots");
    await applyZoom(plot, turbine);
    plot.classList.add("over-time");
    plot.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis."))) {
        zooms.set(turbine, [...plot.layout.xaxis.range]);
        turbine.querySelectorAll(".over-time").forEach((other) => applyZoom(other, turbine));
      }
    });
  }

  async function draw(plot) {
    if (plot.dataset.state) return;
    plot.dataset.state = "drawing";
    try {
      await (library ??= loadLibrary());
      const { data, layout } = JSON.parse(await unpack(plot.dataset.figure));
      const size = { width: plot.clientWidth, height: plot.clientHeight };
      await Plotly.newPlot(plot, data, { template: { layout: look }, dragmode, ...size, ...layout }, settings());
      resizer.observe(plot);
      if (layout.xaxis.type === "date") await zoomWithOthers(plot);
      plot.dataset.state = "drawn";
    } catch (error) {
      plot.textContent = `This plot could not be drawn: ${error.message}`;
      plot.dataset.state = "failed";
    }
  }

  function watch() {
    const inView = (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target));
    const observer = new IntersectionObserver(inView, { rootMargin: "600px" });
    document.querySelectorAll("[data-figure]").forEach((plot) => observer.observe(plot));
  }

  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", watch);
  else watch();
})();
