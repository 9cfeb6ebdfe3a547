site_name: windsite
use_directory_urls: false # so that site/index.html also works from disk
exclude_docs: generate/
theme: {name: readthedocs, highlightjs: false}
hooks: [docs/generate/equations.py]
extra_css: [site.css]
validation: # `--strict` makes each warning an error
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Getting started:
      [install.md, tutorial.md, your-own-data.md, your-own-network.md, scenarios.md, cluster.md]
  - The model:
      [method.md, equations.md, future.md, weather.md, site-costs-and-wakes.md, offshore-grid.md,
       siting.md, solver.md]
  - Reference:
      [configuration.md, inputs.md, publishers.md, rasters.md, sources.md, data.md, outputs.md, python.md]
  - Measured: [results.md, benchmarks.md]
  - Development: [architecture.md]
