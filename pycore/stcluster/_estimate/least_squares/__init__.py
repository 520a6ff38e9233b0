"""The one least-squares routine: each cluster's own terms, and the terms that clusters share."""
