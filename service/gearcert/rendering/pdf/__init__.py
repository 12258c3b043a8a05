"""Turning HTML into PDF/A. No other package touches WeasyPrint.

WeasyPrint's internals are used in two places, which must be read against its source when it is upgraded:

- `internals` holds the few that every PDF needs, because no public interface does their job. Among them is the
  protocol by which `images` draws charts onto a page's content stream.
- `caches` holds those that only save time. They are used only with a version that they were checked against.

The other modules use the public interfaces of WeasyPrint and pydyf.
"""
