# Install with `pre-commit install`. The hooks run the tools of the active development environment, so they are
# the versions that .ci/run uses, and mypy sees the project's dependencies.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^jitney/.*\.py$
        pass_filenames: false
      - id: lint-imports
        name: import contracts
        entry: lint-imports
        language: system
        files: ^(jitney/.*\.py|\.importlinter)$
        pass_filenames: false
