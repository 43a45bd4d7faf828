"""The papers' public data, and how it is downloaded.

A remote source also has `download_headers` and `download_signal`, which bring what its
`open_timeline` reads into the data folder. Everything after them works offline.
"""
