site_name: RACS
site_description: Recoverable air cargo scheduling
use_directory_urls: false  # so that the site opens from disk too
watch: [racs_env, solvers, policies, evaluation, examples]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [wide.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - pymdownx.snippets: {check_paths: true}
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_symbol_type_toc: true
            filters: ["!^_"]

nav:
  - Home: index.md
  - problem.md
  - Tutorials:
      - tutorials/proving-a-gap.md
      - tutorials/first-policy.md
      - tutorials/training.md
      - tutorials/planners-week.md
  - Concepts:
      - instances.md
      - recovery.md
      - bounds.md
      - decompositions.md
      - rolling.md
      - envs.md
  - How-to:
      - policies.md
      - evaluation.md
      - suite.md
      - surrogates.md
      - learning.md
      - networks.md
      - bookings.md
      - plans.md
      - disruptions.md
  - Reference:
      - formats.md
      - limits.md
      - benchmarks.md
      - thesis.md
      - api.md
  - Development:
      - architecture.md
      - extending.md
