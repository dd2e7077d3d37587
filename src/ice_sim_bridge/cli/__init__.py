"""`ice-sim`, one module a subcommand."""
