"""The `nlsolve` command: arguments, terminal and exit codes."""
