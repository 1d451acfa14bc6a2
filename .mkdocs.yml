site_name: qmetts-pl
docs_dir: docs
site_dir: build/site
use_directory_urls: false
theme:
  name: readthedocs
  # Its script would come from the network.
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_options:
              warn_missing_types: false
nav:
  - index.md
  - method.md
  - models.md
  - quantities.md
  - response.md
  - ite.md
  - large.md
  - purification.md
  - devices.md
  - noise.md
  - gradients.md
  - sweeps.md
  - paper.md
  - limits.md
  - formats.md
  - performance.md
  - architecture.md
  - api.md
