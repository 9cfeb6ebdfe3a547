"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const map = document.getElementById("map");
  const switches = document.getElementById("switches");
  const [west, south, east, north] = data.bounds;
  const LEGEND_LINE_PIXELS = 21;

  const outline = (lines, style) => ({ ...lines, ...style, mode: "lines", hoverinfo: "skip", showlegend: false });
  const ground = [
    outline(data.graticule, { line: { color: "#dde5ea", width: 0.6 } }),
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

  function markers(name, sites, symbol, color, size, built = {}) {
    return {
      name: `${name} (${sites.length.toLocaleString("en")})`,
      x: sites.map((site) => data.x[site]),
      y: sites.map((site) => data.y[site]),
      text: sites.map((site) => [data.hover[site], name, built[site]].filter(Boolean).join("<br>")),
      hoverinfo: "text",
      mode: "markers",
      marker: { symbol, color, size, line: { color: "#fff", width: symbol.endsWith("-open") ? size / 5 : size / 12 } },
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
    const { scheme, partition } = Object.fromEntries(new FormData(switches));
    const choice = data.choices[`${scheme} ${partition}`] ?? { roles: {}, summary: "This case was not run." };
    const { own = [], shared = [], legacy = [] } = choice.roles;
    const chosen = new Set([...own, ...shared, ...legacy]);
    const rest = [...data.x.keys()].filter((site) => !chosen.has(site));
    const empty = new Set(choice.empty);
    const used = (sites) => sites.filter((site) => !empty.has(site));
    const { width, height } = mapPixels();
    const size = data.x.length > 300 ? Math.max(3.5, width / 105) : Math.max(8, width / 65);
    const sites = [
      markers("Not chosen", rest, "circle", data.colours.candidate, 0.65 * size),
      markers("Existing", legacy, "square", data.colours.legacy, 0.85 * size, choice.built),
      markers(`Chosen by ${scheme?.toUpperCase()}`, used(own), "circle", data.colours[scheme], size, choice.built),
      markers("Chosen by every scheme", used(shared), "diamond", data.colours.shared, 0.9 * size, choice.built),
      markers("Chosen, but left empty", [...empty], "circle-open", data.colours[scheme], 0.85 * size, choice.built),
    ].filter((trace) => trace.x.length);
    const legendPixels = 12 + LEGEND_LINE_PIXELS * (width < 440 ? sites.length + Boolean(data.grid) : 3);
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
    document.getElementById("map-summary").textContent = choice.summary;
    map.style.cssText = `width: ${width}px; max-width: 100%; margin: auto`;
    Plotly.react(map, [...ground, ...sites], layout, config);
  }

  switches.addEventListener("change", draw);
  window.addEventListener("resize", draw);
  draw();
})();
