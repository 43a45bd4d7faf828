"""Open a page in headless Chromium, from a loopback server that notes every request."""

import html
import json
import os
import re
import shutil
import subprocess

from servers import Files

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FRAME = """<!doctype html><link rel="icon" href="data:,"><pre></pre>
<iframe src="index.html" width="%d" onload="
  const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
  document.querySelector('pre').textContent = JSON.stringify({
    images: page.images.length,
    broken: all('img').filter(image => !image.naturalWidth).map(image => image.alt).concat(
      all('a').map(a => a.getAttribute('href')).filter(to => !page.getElementById(to.slice(1)))),
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    bold: all('b').length,
    text: page.body.innerText,
  })"></iframe>"""


class Pages(Files):
    def answer(self, request, fault):
        status, headers, body = super().answer(request, fault)
        return status, headers | {"Content-Type": "text/html"}, body


def inspect_page(page, folder, width):
    """What a reader's browser makes of `page`, in a window of this width."""
    shutil.copy(page, folder / "index.html")
    (folder / "frame.html").write_text(FRAME % width)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom enable-logging=stderr"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder}/user"]
    command.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with Pages(folder).running() as server:
        done = subprocess.run(
            [*command, f"{server.url}/frame.html"], capture_output=True, text=True, timeout=200
        )
    seen = json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", done.stdout, re.S)[1]))
    console = [line for line in done.stderr.splitlines() if "CONSOLE" in line]
    return seen | {"console": console, "requests": [path for path, _ in server.requests]}
