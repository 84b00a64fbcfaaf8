"""Answers a query while its facts arrive, and forgets the facts that no later answer can depend on."""
