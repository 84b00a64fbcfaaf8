"""Pictures of answers, histories and attrition, in Altair."""
