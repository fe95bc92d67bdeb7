# The manual as a site: `mkdocs build` writes site/, and `mkdocs serve` shows it while you edit.
site_name: Jitney
site_description: The economics of informal transit, with checked answers
strict: true
# Links end in .html, so that the site also opens from a folder.
use_directory_urls: false
hooks: [docs/_site/hooks.py, docs/_site/mathematics.py]
extra_css: [_site/style.css]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The reader's own fonts, so that no page needs the network.
  font: false
  icon:
    logo: material/van-passenger
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    primary: teal
    accent: deep orange

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as GitHub's, so that a link works in the repository too.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start here: index.md
  - Tutorials:
      - From a city to a report: tutorial-city.md
      - Benchmark solvers: tutorial-solvers.md
      - Benchmark your formulation: tutorial-formulation.md
      - Test your algorithm: tutorial-algorithm.md
      - Bring your own demand curve: tutorial-curve.md
      - Check a claimed optimum: tutorial-referee.md
  - Your city:
      - Tables and surveys: cities.md
      - GTFS feeds: gtfs.md
      - Policies: policies.md
      - Riders, curves and floors: demand.md
      - Uncertain figures: uncertainty.md
      - Analyses: analysis.md
      - The report: report.md
  - The problems:
      - The model: model.md
      - Methods and the cross-check: methods.md
      - Formulations: formulations.md
      - Models of the policies: policy-models.md
      - Export a model: export.md
  - Benchmarks:
      - Validate an algorithm: validate.md
      - The benchmark: bench.md
      - Compare formulations: compare.md
      - The instance library: library.md
      - A test set for other solvers: test-set.md
      - Current results: results.md
  - The paper and the proofs:
      - An index of the paper: paper.md
      - The paper's figures: reproduction.md
      - Certificates: certificates.md
      - Why the bound holds: exact.md
      - Proofs for rules and budgets: exact-rules.md
      - Proofs for drivers who differ: exact-tastes.md
      - Proofs for any demand curve: exact-curves.md
  - Notebooks:
      - A tour: notebooks/1-tour.md
      - The paper: notebooks/2-paper.md
      - Changing a formulation: notebooks/3-formulation.md
      - Validating an algorithm: notebooks/4-validation.md
      - Anarchy under other curves: notebooks/5-curves.md
  - Reference:
      - Using Python: api.md
      - Python reference: reference.md
      - Command reference: commands.md
      - File formats: formats.md
      - Contributing: repository/CONTRIBUTING.md
