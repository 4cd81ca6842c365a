"""The `massgui` command. Each file is one of its commands, imported only when it runs."""
