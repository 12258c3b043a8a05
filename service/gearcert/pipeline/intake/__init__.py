"""The first stage, which captures a tester's export and stores its bytes as a source file.

- `watcher` runs a thread for each inbox, which scans it periodically and reacts to file events.
- `inbox` tracks which of an inbox's files are new, settled or recorded.
- `folder` lists, reads and moves the files on disk.
- `settling` decides when a file has stopped changing.
- `recording` stores a file's bytes and its arrival, and queues it for reading.
- `uploads` previews and records files that come through the web app or the API.
- `entries` records values that a person types in, with `entry_fields` for what can be typed and `entry_file` for
  the file that holds them.
"""
