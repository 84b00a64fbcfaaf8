"""Why a row is an answer or is not, and how many subjects each criterion of a query removes."""
