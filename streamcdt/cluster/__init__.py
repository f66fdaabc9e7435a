"""The engine as Ray actors. Only `serve --ray` imports this package. docs/scaling.md describes it."""
