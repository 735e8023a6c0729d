site_name: mcrisk
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__/
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_signature_annotations: false
            members_order: source
            filters: ["!^_", "!^model_"]
            heading_level: 3
nav:
  - mcrisk: index.md
  - Is my building safe enough?:
      - first-assessment.md
      - openquake.md
      - groningen.md
      - dynamics.md
      - time.md
  - Does a rule hold, and for how many?:
      - code-rules.md
      - studies.md
      - batches.md
      - stock.md
  - Notebooks:
      - One building: notebooks/one-building.html
      - A code calibration: notebooks/code-calibration.html
      - Five open questions about NPR 9998: notebooks/open-questions.html
      - A national model: notebooks/national-model.html
  - What do I type?:
      - scenario.md
      - input-files.md
      - commands.md
      - python.md
      - reference.md
  - Can I trust it?:
      - method.md
      - study-method.md
      - validation.md
      - performance.md
      - architecture.md
      - contributing.md
