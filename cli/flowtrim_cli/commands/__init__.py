"""The subcommands. Each reads its flags, asks the library or a service, and shows the answer."""
