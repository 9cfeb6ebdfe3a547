"""The steps of the workflow, and checking, launching and caching a study."""
