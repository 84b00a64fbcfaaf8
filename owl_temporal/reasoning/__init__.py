"""What follows from an ontology."""
