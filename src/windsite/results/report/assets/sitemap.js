"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const map = document.getElementById("map");
  const switches = document.getElementById("switches");
  const [west, south, east, north] = data.bounds;
  const LEGEND_LINE_PIXELS = 21;

  const outline = (lines, style) => ({ ...lines, ...style, mode: "lines", hoverinfo: "skip", showlegend: false });
  const AREAS = {
    zone: { name: "Maritime zone", line: { color: data.colours.zone, width: 0.8 } },
    lease: { name: "Lease area", line: { color: data.colours.lease, width: 1.2 } },
    excluded: { name: "Protected or excluded", fill: "toself", fillcolor: data.colours.excluded, line: { width: 0 } },
  };
  const ground = [
    outline(data.graticule, { line: { color: "#dde5ea", width: 0.6 } }),
    ...Object.entries(data.areas).map(([kind, rings]) => ({ ...outline(rings, AREAS[kind]), showlegend: true })),
    outline(data.land, {
      fill: "toself",
      fillcolor: data.colours.land,
      line: { color: data.colours.coast, width: 0.6, simplify: false },
    }),
  ];

  if (data.grid) {
    ground.push(outline(data.grid.lines, { line: { color: data.colours.grid, width: 1 } }), {
      ...data.grid.buses,
      name: "Buses and lines",
      mode: "markers",
      hoverinfo: "text",
      marker: { color: data.colours.grid, size: 5 },
    });
  }

  // The coasts end at the edge of the view, so panning and zooming do too.
  const axis = (low, high) => ({ visible: false, range: [low, high], minallowed: low, maxallowed: high, constrain: "domain" });

  // One scale for all views, so that switching shows what changes.
  const sizes = Object.values(data.views).flatMap((view) => view.layers.flatMap((layer) => layer.mw ?? []));
  const largeMw = sizes.sort((a, b) => a - b)[Math.floor(0.9 * sizes.length)] || 1000;

  function markers({ name, sites, text = [], mw, colour }, pixels, plainSymbol) {
    const count = sites.length.toLocaleString("en");
    const cross = plainSymbol === "x-thin";
    return {
      name: `${name} (${count})`,
      x: sites.map((site) => data.x[site]),
      y: sites.map((site) => data.y[site]),
      text: sites.map((site, row) => [data.hover[site], text[row]].filter(Boolean).join("<br>")),
      hoverinfo: "text",
      mode: "markers",
      marker: {
        symbol: mw ? "circle" : plainSymbol,
        color: colour,
        opacity: 1,
        size: mw ? mw.map((value) => Math.max(2, pixels * Math.sqrt(value / largeMw))) : Math.min(pixels * (cross ? 0.5 : 0.4), cross ? 8 : 5),
        line: mw ? { color: "#fff", width: pixels / 16 } : { color: colour, width: cross ? 1 : 0 },
      },
    };
  }

  // As large as the page and the window allow, in the shape of the projected view.
  function mapPixels() {
    const aspect = (north - south) / (east - west);
    const room = map.parentElement.clientWidth;
    const height = Math.min(room * aspect, Math.max(0.78 * window.innerHeight, 320));
    return { width: Math.max(height / aspect, Math.min(room, 420)), height };
  }

  function draw() {
    const form = Object.fromEntries(new FormData(switches));
    const view = data.views[`${form.case} ${form.partition} ${form.scheme}`] ?? { layers: [], cables: [], hubs: { x: [] }, summary: "This case was not run." };
    const used = new Set(view.layers.flatMap((layer) => layer.sites));
    const rest = [...Array(data.candidates).keys()].filter((site) => !used.has(site));
    const { width, height } = mapPixels();
    const [left, right] = map.layout?.xaxis.range ?? [west, east];
    const pixels = Math.min(Math.max((24 / (right - left)) * width, 6), 32);
    const sites = [
      markers({ name: "Other candidates", sites: rest, colour: data.colours.candidate }, pixels, "circle"),
      ...view.layers.map((layer) => markers(layer, pixels, "x-thin")),
    ].filter((trace) => trace.x.length);
    const cables = view.cables.map(({ name, colour, pixels: width, x, y }, row) => ({
      ...outline({ x, y }, { name, legendgroup: name, line: { color: colour, width } }),
      showlegend: view.cables[row - 1]?.name !== name,
    }));
    const diamond = { symbol: "diamond", size: 11, color: "#fff", line: { color: "#222", width: 1.5 } };
    const hubs = view.hubs.x.length ? [{ ...view.hubs, name: "Hubs", mode: "markers", hoverinfo: "text", marker: diamond }] : [];
    const entries = sites.length + hubs.length + cables.filter((trace) => trace.showlegend).length + Object.keys(data.areas).length + Boolean(data.grid);
    const legendPixels = 12 + LEGEND_LINE_PIXELS * (width < 440 ? entries : 2 + Math.ceil(entries / 3));
    const layout = {
      width,
      height: height + legendPixels,
      margin: { l: 0, r: 0, t: 0, b: legendPixels },
      xaxis: axis(west, east),
      yaxis: { ...axis(south, north), scaleanchor: "x" },
      plot_bgcolor: data.colours.sea,
      font: { family: getComputedStyle(map).fontFamily },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 0, yanchor: "top", itemsizing: "constant", traceorder: "reversed" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: "#56616b", font: { color: "#1d2329" }, align: "left" },
      // On a touch screen, dragging has to scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "pan",
      uirevision: "keep the zoom",
    };
    const config = {
      displaylogo: false,
      displayModeBar: true,
      modeBarButtons: [["pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
      doubleClick: false, // Plotly takes a single tap for two clicks
      showTips: false,
    };
    document.getElementById("map-summary").textContent = view.summary;
    map.style.cssText = `width: ${width}px; max-width: 100%; margin: auto`;
    Plotly.react(map, [...ground, ...cables, ...sites, ...hubs], layout, config);
  }

  switches.addEventListener("change", draw);
  window.addEventListener("resize", draw);
  draw();
  // Discs grow as the view closes in.
  map.on("plotly_relayout", draw);
})();
