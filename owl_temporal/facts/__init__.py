"""Facts: reading them, holding them in named graphs, and knowing when each graph holds."""
