"""From a syntax tree to rows: the plan, the plain SPARQL under it, and its evaluation on interval tables."""
