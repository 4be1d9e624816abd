"""The ``rcbayes`` command: one module for each subcommand."""
