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
  - Start:
      - Home: index.md
      - problem.md
      - trade.md
      - glossary.md
  - Tutorials:
      - tutorials/first-policy.md
      - tutorials/training.md
      - tutorials/proving-a-gap.md
      - tutorials/planners-week.md
  - Learning:
      - suite.md
      - envs.md
      - sequential.md
      - learning.md
      - learned.md
      - rolling.md
      - examples.md
      - evaluation.md
      - statistics.md
  - Optimisation:
      - policies.md
      - recovery.md
      - bounds.md
      - decompositions.md
      - model-files.md
      - cases.md
      - benchmarks.md
      - thesis.md
      - departures.md
  - Planning:
      - your-data.md
      - networks.md
      - bookings.md
      - lanes.md
      - timetables.md
      - plans.md
      - formats.md
      - limits.md
  - Development:
      - architecture.md
      - extending.md
  - API reference:
      - api/racs_env.md
      - api/envs.md
      - api/rolling.md
      - api/solvers.md
      - api/policies.md
      - api/evaluation.md
