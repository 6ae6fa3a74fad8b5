"""One module for each command: `configure` adds its arguments, and `run` gives its exit code."""
