"""The second stage, which turns a source file into a measurement, or else into a held file.

- `reading` is the step itself, and `results` lists its possible outcomes.
- `measurement` parses the bytes with the tester's profile.
- `placement` sorts the new measurement among the gear's others, and finds the inspections that it calls for.
- `holding` holds a file that cannot be used, and lifts holds that a later file has made needless.
- `held_files` lets a person retry or dismiss a held file.
- `amending` reads a measured file again, after a person supplied a wrong field for it.
- `answering` records the answer to one of the gate's questions, which may change which measurements count.
"""
