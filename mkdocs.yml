# `make docs` builds the manual into build/manual. A broken link or anchor, or a page not listed here, fails it.
site_name: rvm-hpc
site_dir: build/manual
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
use_directory_urls: false  # so that the pages also open from a disk
theme:
  name: mkdocs
  highlightjs: false  # it would be fetched from another site
  navigation_depth: 3
hooks:
  - tools/add_changelog.py

nav:
  - Start:
      - index.md
      - install.md
      - tutorial.md
      - gallery.md
  - Guides:
      - study-whistler.md
      - study-heat.md
      - study-sheath.md
      - checks.md
      - running.md
      - analysis.md
      - verify.md
      - starting.md
      - cluster.md
      - units.md
      - tables.md
      - walls.md
      - emission.md
      - collisions.md
      - reactions.md
      - forces.md
      - light.md
  - Reference:
      - equations.md
      - case-file.md
      - commands.md
      - python.md
      - diagnostics.md
      - theory.md
      - files.md
      - performance.md
      - changelog.md
  - Method:
      - method.md
      - numerics.md
      - semi-implicit.md
      - streaming.md
      - positive.md
      - canonical.md
      - precision.md
      - paper.md
      - code.md
