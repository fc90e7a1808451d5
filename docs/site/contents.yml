# The site's table of contents: each heading, with its pages in order. The README is the front page.
# Paths start from docs/. `make docs` fails if a page is missing here.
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
  - own-board.md
  - devices.md
  - protocols.md
  - simulation.md
Firmware:
  - flashing.md
  - your-sketch.md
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
