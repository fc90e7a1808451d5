# The site's table of contents: each heading, with its pages in order. The README is the front page.
# Paths start from docs/. `make docs` fails if a page is missing here.
Guides:
  - openbci.md
  - filter-live.md
  - flashing.md
  - your-sketch.md
  - own-board.md
Filters:
  - filters.md
  - design.md
  - arithmetic.md
Recordings:
  - process.md
  - files.md
  - tables.md
Boards:
  - live.md
  - devices.md
  - protocols.md
  - simulation.md
  - systems.md
Firmware:
  - firmware.md
  - boards.md
  - c.md
Analyses:
  - analysis.md
  - analysis-hardware.md
  - analysis-experiments.md
Python reference:
  - site/api/filters.rst
  - site/api/design.rst
  - site/api/recordings.rst
  - site/api/devices.rst
  - site/api/live.rst
  - site/api/simulation.rst
  - site/api/firmware.rst
  - site/api/analysis.rst
The project:
  - performance.md
  - architecture.md
  - ../CHANGELOG.md
