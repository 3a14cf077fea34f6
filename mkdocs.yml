site_name: retimecausal
site_description: Causal discovery from time series with gaps and irregular sampling
site_dir: out/site
# So that the pages also open from disk.
use_directory_urls: false

theme:
  name: material
  # The site fetches nothing from other hosts.
  font: false
  icon:
    logo: material/graph-outline
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]

hooks: [scripts/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, src]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [scripts/site_docstrings.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tabbed:
      alternate_style: true
  - toc:
      permalink: true
      # The anchors that a repository's viewer gives the same headings.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# scripts/site_hooks.py makes index.md, contributing.md, published/ and api/.
nav:
  - Home: index.md
  - Analysing your data:
      - tutorial.md
      - your-data.md
      - trust.md
      - graph.md
      - method.md
  - Comparing methods:
      - own-method.md
      - compare.md
      - plugins.md
      - leaderboards.md
      - scores.md
      - datasets.md
      - methods.md
      - paper-algorithm.md
  - How well it works:
      - results.md
      - published/index.md
  - API reference:
      - api/index.md
      - api/estimator.md
      - api/data.md
      - api/graph.md
      - api/api.md
      - api/compare.md
      - api/report.md
      - api/paper.md
      - api/cli.md
  - Developing:
      - contributing.md
      - architecture.md
