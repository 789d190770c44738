# `make docs` gathers the pages with docs/stage_site.py, and builds them with Zensical.
site_name: ovl-audit
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false

theme:
  # Web fonts would come from another host.
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.tabs
    - search.highlight

validation:
  invalid_links: true
  invalid_link_anchors: true

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              # The Evidently classes take their parameters as keyword options.
              warn_unknown_params: false
            extensions: [docs/link_names.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - Guides:
      - docs/guides/gate-a-release.md
      - docs/guides/watch-a-model.md
      - docs/guides/check-a-downloaded-model.md
      - docs/guides/act-on-an-alert.md
      - Examples: examples/index.md
  - Manual:
      - Results:
          - docs/reading-a-result.md
          - docs/performance.md
          - docs/causes.md
          - docs/compare.md
      - Backdoors:
          - docs/scan.md
          - docs/repair.md
          - docs/serving.md
      - Production:
          - docs/monitoring.md
          - docs/scheduled-audits.md
          - docs/alerts.md
      - Inputs:
          - docs/data.md
          - docs/models.md
          - docs/text.md
          - docs/logged-predictions.md
      - Plugins:
          - docs/mlflow.md
          - docs/evidently.md
          - docs/spark.md
      - docs/limits.md
      - docs/glossary.md
  - Reference:
      - docs/api.md
      - Python:
          - reference/main-functions.md
          - reference/options.md
          - reference/results.md
          - reference/parts-of-a-result.md
          - reference/verdicts-and-gates.md
          - reference/monitoring.md
          - reference/statistics-on-arrays.md
          - reference/errors.md
          - reference/mlflow-plugin.md
          - reference/evidently-plugin.md
          - reference/spark-plugin.md
          - reference/writing-a-plugin.md
      - reference/command-line.md
      - docs/formats.md
  - Methods:
      - docs/method/drift.md
      - docs/method/estimate.md
      - docs/method/ceiling.md
      - docs/method/broken-columns.md
      - docs/method/segments.md
      - docs/method/detector.md
      - docs/method/backdoors.md
      - docs/method/scan.md
      - docs/method/graph.md
  - Benchmarks:
      - docs/benchmarks/index.md
      - docs/benchmarks/drift.md
      - docs/benchmarks/monitoring.md
      - docs/benchmarks/broken-columns.md
      - docs/benchmarks/segments.md
      - docs/benchmarks/compare.md
      - docs/benchmarks/detection.md
      - docs/benchmarks/backdoors.md
      - docs/benchmarks/text.md
      - docs/benchmarks/scan.md
      - docs/benchmarks/repair.md
      - docs/benchmarks/speed.md
  - Contributing: docs/architecture.md
