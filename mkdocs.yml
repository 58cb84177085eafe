# `make docs` builds this. The site must work from a folder, with no server and no network.
site_name: geofish
site_dir: dist/manual
use_directory_urls: false
strict: true

# A page of docs/ that is not named here is listed under "More".
nav:
  - Getting started:
      - Overview: index.md
      - installing.md
      - qgis.md
      - maps.md
      - python.md
  - Surveys:
      - surveys.md
      - stratified.md
      - density.md
      - covariates.md
      - indices.md
      - ages.md
      - atlas.md
      - switching.md
  - Habitat and ecology:
      - kriging.md
      - shifts.md
      - habitat.md
      - cohorts.md
      - prey.md
      - lengths.md
  - Stocks and advice:
      - assessment.md
      - sam.md
      - production.md
      - ecosystem.md
      - advice.md
      - precaution.md
  - Working with results:
      - profile.md
      - rerun.md
      - batches.md
  - Reference:
      - commands.md
      - python-reference.md
      - agencies.md
      - configuration.md
      - formats.md
      - geography.md
      - sample_data.md
      - glossary.md
      - validation.md
      - papers.md
      - performance.md
      - changelog.md
  - Development:
      - architecture.md
      - contributing.md

theme:
  name: null
  custom_dir: scripts/manual/theme
  search_index_only: true
  static_templates: [search.html]

plugins:
  - search

hooks:
  - scripts/manual/reference.py
  - scripts/manual/pages.py
  - scripts/manual/equations.py
  - scripts/manual/offline.py

markdown_extensions:
  - attr_list
  - def_list
  - footnotes
  - toc:
      permalink: "#"
      toc_depth: 3
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      tex_inline_wrap: ["", ""]
      tex_block_wrap: ["", ""]
      inline_syntax: [dollar]
      block_syntax: [dollar]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
