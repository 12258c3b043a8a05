"""The quality office's work beside the pipeline: registers, audits and trends."""
