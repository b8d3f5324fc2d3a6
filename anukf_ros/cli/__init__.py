"""The `anukf` command: one thin module per subcommand."""
