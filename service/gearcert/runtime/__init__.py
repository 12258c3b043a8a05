"""The processes, worker pools and schedulers that run the pipeline's steps."""
